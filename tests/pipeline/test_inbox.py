import pytest

from data_contracts.errors import SettingsError
from deployments.inbox import Inbox
from deployments.server import check_address

TICK = 1e-9  # a settle time that the real clock has always passed; the tests drive the inbox's own clock


def poll(inbox, ticks):
    return [path.name for path in inbox.poll(ticks * TICK)]


def test_a_burst_is_announced_once_when_it_is_over(tmp_path):
    inbox = Inbox(tmp_path, TICK)
    for number in range(5):
        (tmp_path / f"{number}.csv").write_text("x")
        assert poll(inbox, number * 0.8) == []
    assert len(poll(inbox, 5)) == 5
    inbox.announced(inbox.poll(6 * TICK))  # they are offered until the announcement succeeds
    assert poll(inbox, 7) == poll(inbox, 9) == []


def test_a_change_is_announced_and_litter_is_not(tmp_path):
    (tmp_path / "a.csv").write_text("x")
    inbox = Inbox(tmp_path, TICK)
    assert (poll(inbox, 0), poll(inbox, 2)) == ([], ["a.csv"])
    inbox.announced([tmp_path / "a.csv"])
    (tmp_path / "b.csv.part").write_text("x")
    assert poll(inbox, 3) == poll(inbox, 5) == []
    (tmp_path / "a.csv").write_text("xy")
    assert (poll(inbox, 6), poll(inbox, 8)) == ([], ["a.csv"])


def test_a_file_that_never_rests_does_not_hold_back_the_others(tmp_path):
    inbox = Inbox(tmp_path, TICK)
    (tmp_path / "done.csv").write_text("x")
    offered = set()
    for tick in range(20):
        (tmp_path / "growing.csv").write_text("x" * tick)
        offered |= set(poll(inbox, tick))
    assert offered == {"done.csv"}


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "build-server.example"])
def test_any_address_but_loopback_needs_a_password(host):
    from prefect.settings import PREFECT_SERVER_API_AUTH_STRING, temporary_settings

    with pytest.raises(SettingsError, match="PREFECT_SERVER_API_AUTH_STRING"):
        check_address(host)
    with temporary_settings({PREFECT_SERVER_API_AUTH_STRING: "user:secret"}):
        check_address(host)
    for loopback in ("127.0.0.1", "::1", "localhost"):
        check_address(loopback)
