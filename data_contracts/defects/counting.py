"""Dated defects as counts per day, week or month."""

from datetime import timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from data_contracts.cells.column import Floats
from data_contracts.cells.dates import DAY, to_moment, to_seconds
from data_contracts.dataset import Dataset
from data_contracts.defects import scope
from data_contracts.defects.accounting import Account, optional_dates
from data_contracts.defects.releases import several_releases
from data_contracts.ingested import Ingested
from data_contracts.wording import counted
from srgm_engine import FailureCounts, Timeline

DAYS_PER_UNIT = {"day": 1.0, "week": 7.0, "month": 365.25 / 12}
_LONGEST_SPAN = {"day": 70, "week": 1100}  # days; at least ten intervals, and at most about 150


def count_defects(item: Ingested, account: Account) -> list[Dataset]:
    if account.why_empty:
        return []
    blockers = scope.blocking(item) & (False if account.is_open is None else account.is_open)
    fixed_at = _fixing_times(item, account)
    if item.settings.group_by:
        parts = {f"{item.name} - {name}": rows for name, rows in scope.groups(item, account.counted).items()}
    else:
        parts = {item.name: np.flatnonzero(account.counted)}
    return [
        _dataset(name, item, account, rows, rows[blockers[rows]], fixed_at) for name, rows in parts.items()
    ]


def _fixing_times(item: Ingested, account: Account) -> Floats | None:
    """When each defect was closed, NaN for an open one. None unless most closed defects have the date."""
    if "closed" not in item.frame or account.is_open is None:
        return None
    closed, created = account.counted & ~account.is_open, item.numbers("created")
    times = np.where(closed, item.numbers("closed"), np.nan)
    undated = closed & np.isnan(times)
    if 2 * undated.sum() > closed.sum():
        return None
    times[undated] = np.fmax(optional_dates(item, "updated", undated), created)[undated]
    return np.maximum(times, created)


def _edges(start: float, end: float, unit: str) -> Floats:
    """The ends of the intervals, the last one cut short at `end`."""
    if unit == "month":
        months = range(1, int((end - start) / DAY / 28) + 2)
        edges = np.array([to_seconds(to_moment(start) + pd.DateOffset(months=n)) for n in months])
    else:
        step = DAYS_PER_UNIT[unit] * DAY
        edges = np.arange(start + step, end, step)
    return np.append(edges[edges < end], end)


def _per_interval(edges: Floats, times: Floats) -> NDArray[np.intp]:
    # Defects closed after the newest record fall in the last interval, so that the backlog comes out right.
    return np.bincount(np.searchsorted(edges[:-1], times, side="right"), minlength=len(edges))


def _dataset(
    name: str,
    item: Ingested,
    account: Account,
    rows: NDArray[np.intp],
    blockers: NDArray[np.intp],
    fixed_at: Floats | None,
) -> Dataset:
    created = item.numbers("created")[rows]
    start = created.min() // DAY * DAY
    days = (account.end - start) / DAY
    unit: str = item.settings.interval
    if unit == "auto":
        unit = next((unit for unit, longest in _LONGEST_SPAN.items() if days <= longest), "month")
    edges = _edges(start, account.end, unit)
    fixes = None if fixed_at is None else _per_interval(edges, fixed_at[rows][np.isfinite(fixed_at[rows])])
    data = FailureCounts((edges - start) / DAY / DAYS_PER_UNIT[unit], _per_interval(edges, created), fixes)
    last_moment = to_moment(account.end) - timedelta(seconds=1)
    period = f"{counted(len(edges), unit)}, from {to_moment(start):%Y-%m-%d} to {last_moment:%Y-%m-%d}"
    other_groups = int(account.counted.sum()) - len(rows)
    ids = item.columns.get("id")
    return Dataset(
        name,
        "defects",
        data,
        Timeline(unit, to_moment(start), DAYS_PER_UNIT[unit]),
        records=len(item.frame),
        excluded={**account.excluded, "out_of_scope": account.excluded["out_of_scope"] + other_groups},
        reading={**account.reading, "Intervals": period},
        observed_until=last_moment,
        open_defects=None if account.is_open is None else int(account.is_open[rows].sum()),
        open_blockers=tuple((ids and ids.text(row)) or f"row {item.origins.rows[row]}" for row in blockers),
        warnings=(*account.warnings, *several_releases(item, rows)),
        doubts=account.doubts,
        quarantine=account.quarantine,
    )
