"""What `srgm status` shows and checks: the chosen data sets, and all that stands against them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

from data_contracts.errors import InputError
from data_contracts.wording import listed
from srgm_results._gate import Gate
from srgm_results._journal import Journal
from srgm_results._outbox import Outbox
from srgm_results.names import folder_name
from srgm_results.status import Status, overview
from srgm_results.store import Refusal, Store


@dataclass(frozen=True)
class Standing:
    statuses: list[Status]
    refusals: list[Refusal]
    closed: dict[str, list[str]]  # each other reason that closes the gate, with its data sets
    checked: dict[str, datetime]
    owed: int  # messages that the webhook has not taken


def standing(
    store: Store, names: Sequence[str], stale_after_days: float, max_age: timedelta | None
) -> Standing:
    """Of the named data sets, or of all. Raises if there is nothing to judge."""
    now, record = datetime.now(UTC), Journal(store).read()
    gate = Gate(record, now, max_age)
    statuses, refusals = overview(store, now, stale_after_days, record)
    known = {status.latest["dataset"] for status in statuses} | {refusal.dataset for refusal in refusals}
    missing = [name for name in names if name not in known]
    others = gate.without_result(statuses, refusals) if missing or not names else []
    for name in missing:
        if folder_name(name) in record.retired:
            raise InputError(f"{store.root}: '{name}' is retired. `srgm retire --undo` brings it back.")
        if not any(source in (None, name) for source, _ in others):
            raise InputError(_unknown(store, name, known))
    if not (known or others):
        raise InputError(_unknown(store, "", known))
    if names:
        statuses = [status for status in statuses if status.latest["dataset"] in names]
        # A refused file stands against each of its sheets and groups.
        sources = {status.run.manifest["source"] for status in statuses}
        refusals = [each for each in refusals if each.dataset in names or each.dataset in sources]
        others = [(source, text) for source, text in others if source in (None, *missing)]
    told = {refusal.message for refusal in refusals}
    statuses = [replace(status, failures=tuple(gate.against(status))) for status in statuses]
    closed: dict[str, list[str]] = {}
    for scope, text in [*((s.latest["dataset"], text) for s in statuses for text in s.failures), *others]:
        if text not in told:
            closed.setdefault(text, []).extend(filter(None, [scope]))
    checked = {status.latest["dataset"]: gate.checked(status) for status in statuses}
    return Standing(statuses, refusals, closed, checked, Outbox(store).count("webhook"))


def _unknown(store: Store, name: str, known: set[str]) -> str:
    if not known:
        return f"{store.root}: no results here. Run `srgm run FILE` first, or give --out."
    return f"{store.root}: no data set '{name}'. Choose from: {listed(sorted(known), 100)}."
