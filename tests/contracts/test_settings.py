import re
import tomllib
from datetime import datetime
from pathlib import Path

import pytest

from data_contracts.errors import InputError, SettingsError
from data_contracts.settings import Settings, load_settings
from data_contracts.settings.analysis import span_on
from data_contracts.settings.reference import markdown_tables, template
from srgm_engine import Timeline


@pytest.fixture
def load(tmp_path):
    def load(text, flags=None, encoding="utf-8"):
        (tmp_path / "srgm.toml").write_text(text, encoding=encoding)
        return load_settings(tmp_path / "srgm.toml", flags)

    return load


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[policy]\nconfidense = 0.9", "no setting 'policy.confidense'. Did you mean 'policy.confidence'?"),
        ("confidence = 0.9", "Did you mean 'policy.confidence'?"),
        ("[polcy]", "Did you mean 'policy'?"),
        ('[[dataset]]\nmatch = "a*"\ninput.intervall = "day"', "Did you mean 'input.interval'?"),
        ("[policy]\nconfidence = 80", "'policy.confidence' is 80: it should be less than 1"),
        ("[policy]\nmax_new_share = 0.1\nmax_new_defects = 2", "not both"),
        ('[policy]\nhorizon = "soon"', '"4 weeks"'),
        ('[analysis]\nmodels = ["goel"]', "`srgm models` lists them"),
        ("[costs]\ntesting = 1", "'costs.risk' is missing"),
        ("[input\n", "line 1"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_remedy(load, text, message):
    with pytest.raises(SettingsError, match=f"srgm.toml.*{re.escape(message)}"):
        load(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_file_may_be_saved_by_windows(load, encoding):
    assert load("[policy]\nconfidence = 0.9", encoding=encoding).policy.confidence == 0.9


def test_flags_beat_rules_and_rules_beat_defaults(load):
    text = """
        policy = {confidence = 0.7, max_new_share = 0.1, horizon = 4}
        [[dataset]]
        match = "web/*.CSV"
        policy = {confidence = 0.9, max_new_defects = 2, horizon = 5}
    """
    settings = load(text, {"policy": {"horizon": "6"}})
    ruled, other = (settings.for_file(Path(path)).policy for path in ("in/web/a.csv", "in/app/a.csv"))
    assert (ruled.confidence, ruled.max_new_defects, ruled.max_new_share, ruled.horizon) == (
        0.9,
        2,
        None,
        "6",
    )
    assert (other.confidence, other.max_new_defects, other.max_new_share, other.horizon) == (
        0.7,
        None,
        0.1,
        "6",
    )


def test_folders_in_the_file_are_relative_to_it(load, tmp_path):
    settings = load('out = "results"\nserve.inbox = "drop"')
    assert (settings.out, settings.serve.inbox) == (tmp_path / "results", tmp_path / "drop")


def test_a_span_is_converted_to_the_unit_of_the_data():
    weekly = Timeline("week", datetime(2024, 1, 1), 7)
    assert [span_on(weekly, text, "horizon") for text in ("3", "21 days", "3w")] == [3, 3, 3]
    assert span_on(Timeline("day"), "2 weeks", "horizon") == 14
    with pytest.raises(InputError, match="bare number"):
        span_on(Timeline("CPU hour", is_effort=True), "2 weeks", "horizon")


def test_the_template_changes_nothing_until_edited_and_its_defaults_are_true(load):
    text = template(["A note\nout = 'injected'"])
    assert load(text).model_dump() == Settings().model_dump()
    defaults = re.sub(r"^# (\w+ = \S)", r"\1", text.split("# [[dataset]]")[0], flags=re.M)
    defaults = re.sub(r"# \[costs\].*?(?=\[run\])", "", defaults, flags=re.S)
    assert tomllib.loads(defaults)["analysis"]["splits"] == [0.63, 0.8]
    assert load(defaults).for_file(Path("a.csv")) == Settings().for_file(Path("a.csv"))


def test_the_manual_lists_the_settings_as_declared():
    assert markdown_tables() in (Path(__file__).parents[2] / "docs" / "settings.md").read_text(
        encoding="utf-8"
    )
