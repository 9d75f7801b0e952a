"""Which columns of a series hold which fields."""

from dataclasses import dataclass

import numpy as np

from data_contracts.cells.column import Column, candidates, named
from data_contracts.cells.dates import looks_dated
from data_contracts.cells.numbers import is_numeric, to_number
from data_contracts.containers.table import NotDataError, Table
from data_contracts.dataset import Kind
from data_contracts.series.labels import is_labelled
from data_contracts.settings.input import SERIES_FIELDS, InputSettings
from data_contracts.vocabulary.headers import fields_of, is_unit, unit_of
from data_contracts.wording import quoted, setting

_COUNT_FIELDS = ("time", "count", "cumulative", "corrections", "cumulative_corrections", "effort")
_TIME_FIELDS = ("failure_time", "gap", "failure_number", "observation_end")
_TIME_HEADERS = ("period_end", "period_start", "date", "time", "period", "created")


@dataclass(frozen=True)
class SeriesFields:
    kind: Kind
    columns: dict[str, Column]
    warnings: tuple[str, ...] = ()


def _rough(column: Column) -> np.ndarray:
    """The numbers well enough to see their shape, before the decimal mark is settled."""
    point = column.map(lambda text: to_number(text, "."), float)
    numbers = (
        point if np.isfinite(point).all() else np.fmin(point, column.map(lambda t: to_number(t, ","), float))
    )
    return numbers[np.isfinite(numbers)]


def _rises(column: Column, strictly: bool = False) -> bool:
    steps = np.diff(_rough(column))
    return is_numeric(column) and bool((steps > 0).all() if strictly else (steps >= 0).all())


def is_dated(column: Column, settings: InputSettings) -> bool:
    """Bare numbers are dates only under a calendar's header: 45000 is also a fine time in seconds."""
    calendar = fields_of(column.header).keys() & {"date", "created", "period_end", "period_start"}
    if calendar or not is_numeric(column):
        return looks_dated(column, settings)
    return unit_of(column.header) in ("day", "week", "month") and looks_dated(column, settings, 1.0)


def find_series_fields(table: Table, settings: InputSettings) -> SeriesFields | None:
    chosen = {**settings.columns, "effort": "" if settings.effort == "none" else settings.effort}
    stated = {field: chosen[field] for field in (*SERIES_FIELDS, "effort") if chosen.get(field) is not None}
    found = {field: named(table, name, field)[0] for field, name in stated.items() if name}

    def free(field: str) -> list[Column]:
        taken = [column.texts for column in found.values()]
        columns = [column for group in candidates(table, field) for column in group]
        return [column for column in columns if not any(column.texts is texts for texts in taken)]

    rivals: list[Column] = []
    for field in (*_TIME_FIELDS, *_COUNT_FIELDS[1:]):
        if field in stated or (field in ("count", "cumulative") and {"count", "cumulative"} & set(stated)):
            continue
        # A column with a sure header is taken whatever it holds, so that the contract can say what is wrong.
        sure = [c for c in free(field) if field in ("count", "failure_time", "gap") and _is_sure(c, field)]
        if usable := [column for column in free(field) if _holds_amounts(column, settings)] or sure:
            found[field] = usable[0]
            rivals = usable[1:] if field == "count" else rivals
    if (totals := [column for column in free("total") if is_numeric(column)]) and not {
        "count",
        "cumulative",
    } & set(stated):
        rivals = rivals if _use_total(found, totals[0], rivals) else []
    if "time" not in stated:
        if axes := _time_axes([column for header in _TIME_HEADERS for column in free(header)], settings):
            found["time"] = axes[0]
        # Beside another time axis, hours are the effort of each interval.
        hours = [
            column for column in free("period") if is_unit(column.header) and unit_of(column.header) == "hour"
        ]
        if hours and "effort" not in stated and is_numeric(hours[0]):
            found.setdefault("effort", hours[0])

    if {"count", "cumulative"} & set(found) and not _numbers_failures(found):
        return _counts(table, found, rivals, "time" in stated, settings)
    warnings: tuple[str, ...] = ()
    if not {"failure_time", "gap"} & set(found):
        if "time" not in found or not _holds_failure_times(table, found):
            return None
        found["failure_time"] = found["time"]
        warnings = (
            f"There is no column of counts, so each row of {quoted(found['time'].header)} is read as one "
            "failure. "
            'If that is right, name the column "failure_time".',
        )
    elif "failure_time" in found and is_dated(found["failure_time"], settings):
        return None
    return SeriesFields("times", {field: found[field] for field in _TIME_FIELDS if field in found}, warnings)


def _holds_amounts(column: Column, settings: InputSettings) -> bool:
    """A column such as "Created" or "Fixed" may hold counts, or dates written as numbers."""
    may_be_dated = fields_of(column.header).keys() & {"created", "closed"}
    return is_numeric(column) and not (may_be_dated and looks_dated(column, settings))


def _is_sure(column: Column, field: str) -> bool:
    return fields_of(column.header)[field] < 2


def _time_axes(columns: list[Column], settings: InputSettings) -> list[Column]:
    """The best first. An unreadable one stays in, so that the contract can say what is wrong with it."""
    dated = [column for column in columns if is_dated(column, settings)]
    others = [column for column in columns if "created" not in fields_of(column.header)]
    readable = [column for column in others if is_numeric(column) or is_labelled(column)]
    return (
        sorted([*dated, *readable], key=lambda column: len(column.distinct[0]) < len(column.texts) - 1)
        + others
    )


def _use_total(found: dict[str, Column], total: Column, rivals: list[Column]) -> bool:
    """A "Total" runs down the rows or adds up each row. Returns whether the counts are still a choice."""
    if "count" not in found:
        found.setdefault("cumulative" if _rises(total) and "cumulative" not in found else "count", total)
        return True
    totals, parts = _rough(total), [_rough(column) for column in (found["count"], *rivals)]
    if any(len(part) != len(totals) for part in parts) or len(totals) < 2:
        return True
    if rivals and np.array_equal(sum(parts), totals):
        found["count"] = total
        return False
    if np.mean(np.diff(totals) == parts[0][1:]) > 0.5:
        found.setdefault("cumulative", total)
    return True


def _numbers_failures(found: dict[str, Column]) -> bool:
    """Whether a column such as `Failure` only numbers the rows of a list of failure times."""
    if not {"failure_time", "gap"} & set(found):
        return False
    numbers = _rough(found.get("count") or found["cumulative"])
    return np.array_equal(numbers, np.arange(1, len(numbers) + 1))


def _holds_failure_times(table: Table, found: dict[str, Column]) -> bool:
    """A column of times is a list of failures when nothing beside it could be their count."""
    time = found["time"]
    if not is_numeric(time) or not ("time" in fields_of(time.header) or unit_of(time.header)):
        return False
    others = [
        Column(table.headers[i], texts) for i, texts in table.columns.items() if texts is not time.texts
    ]
    others = [c for c in others if is_numeric(c) and all(c.texts is not f.texts for f in found.values())]
    return all(np.array_equal(np.diff(_rough(c)), np.ones(len(table) - 1)) for c in others)


def _counts(
    table: Table, found: dict[str, Column], rivals: list[Column], time_stated: bool, settings: InputSettings
) -> SeriesFields:
    warnings = []
    if "failure_time" in found:
        found.setdefault("time", found["failure_time"])
    if "time" not in found and "effort" not in found and not time_stated:
        unknown = [
            Column(table.headers[i], t) for i, t in table.columns.items() if not fields_of(table.headers[i])
        ]
        axes = [
            c for c in unknown if is_dated(c, settings) or (c.header and (_rises(c, True) or is_labelled(c)))
        ]
        if axes:
            found["time"] = axes[0]
            warnings.append(
                f"The column {quoted(axes[0].header)} is taken as the time. If it is not, set "
                f"{setting('columns', 'time=NAME')}."
            )
    if rivals:
        warnings.append(
            f"The counts are read from {quoted(found['count'].header)}, not from {quoted(rivals[0].header)}. "
            f"To change that, set {setting('columns', 'count=NAME')}."
        )
    return SeriesFields(
        "counts", {field: found[field] for field in _COUNT_FIELDS if field in found}, (*warnings,)
    )


def guess_series_fields(table: Table, settings: InputSettings) -> SeriesFields | None:
    """One or two columns with no header, or with one that we do not know."""
    columns = [Column(table.headers[index], texts) for index, texts in table.columns.items()]
    columns = [column for column in columns if column.filled.any()]
    if not 1 <= len(columns) <= 2 or not is_numeric(columns[-1]) or len(table) < 2:
        return None
    first, last = columns[0], columns[-1]
    if set(fields_of(first.header)) & {"id", "updated", "closed"} or fields_of(last.header):
        return None
    if len(columns) == 1 and _rises(first):
        kind: Kind = "times"
        found = {"failure_time": first}
    elif len(columns) == 2 and (_rises(first, True) or is_dated(first, settings)) and not _rises(last):
        kind, found = "counts", {"time": first, "count": last}
    else:
        options = (
            "count, gap or failure_time" if len(columns) == 1 else "count, cumulative, gap or failure_time"
        )
        raise NotDataError(
            f"{table.place}: it is not clear what {quoted(last.header)} holds. Give it a header that says so "
            f"({options}), or set {setting('columns', f'count={len(columns)}')}."
        )
    roles = " and ".join(f"{quoted(column.header)} as {field}" for field, column in found.items())
    warning = f"The headers do not say what the numbers are, so they are read as follows: {roles}."
    return SeriesFields(kind, found, (f"{warning} To change that, set {setting('columns')}.",))
