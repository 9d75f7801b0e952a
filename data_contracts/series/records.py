"""The tables of a series as one frame of numbers, with the columns that its contract compares."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from data_contracts.cells.column import Column, Floats, stacked
from data_contracts.cells.dates import read_dates
from data_contracts.cells.numbers import is_numeric, read_numbers
from data_contracts.containers.table import Table
from data_contracts.errors import InputError
from data_contracts.ingested import Ingested, Origins, describe
from data_contracts.limits import MAX_INTERVALS
from data_contracts.series import axis as axes
from data_contracts.series.fields import SeriesFields, is_dated
from data_contracts.series.labels import read_labels
from data_contracts.settings.input import InputSettings
from data_contracts.vocabulary.headers import fields_of, unit_of
from data_contracts.wording import setting
from srgm_engine import Timeline

Frame = dict[str, Floats]


def ingest_series(
    name: str, tables: Sequence[Table], fields: Sequence[SeriesFields], settings: InputSettings
) -> Ingested:
    origins = Origins.of(tables)
    _check_usable(origins, fields, settings)
    lengths = list(map(len, tables))
    columns = {field: stacked([f.columns[field] for f in fields], lengths) for field in fields[0].columns}
    layout = "Counts per interval" if fields[0].kind == "counts" else "Failure times"
    reading = describe(tables, layout, columns)

    time = columns.get("time")
    dated = time is not None and is_dated(time, settings)
    labelled = time is not None and not dated and not is_numeric(time)
    numeric = {
        field: column for field, column in columns.items() if column is not time or not (dated or labelled)
    }
    frame = read_numbers(origins.cell, numeric, settings.decimal, tables[0].decimal)
    frame["surplus"] = np.concatenate([table.surplus for table in tables]).astype(float)
    if time and dated:
        dates = read_dates(origins.cell, time, settings)
        frame["time"], reading["Dates"] = dates.seconds, dates.format
    elif time and labelled:
        frame["time"] = read_labels(time)[0]

    warnings = (*fields[0].warnings, *(warning for table in tables for warning in table.warnings))
    item = Ingested(name, fields[0].kind, settings, pd.DataFrame(), columns, origins, reading, warnings)
    if item.kind == "times":
        return _times(item, frame)
    return _counts(*_in_order(item, frame, _count_rows(item, frame, dated)), dated, labelled)


def _check_usable(origins: Origins, fields: Sequence[SeriesFields], settings: InputSettings) -> None:
    if any(set(found.columns) != set(fields[0].columns) for found in fields):
        raise InputError(
            f"{origins.files} cannot form one series, because their columns differ. "
            "Give them as separate data sets."
        )
    if len(origins.rows) > MAX_INTERVALS:
        raise InputError(
            f"{origins.files} has more than {MAX_INTERVALS:,} rows, which is the limit for a series. "
            "Count the failures in longer intervals."
        )
    if settings.effort not in (None, "none") and fields[0].kind == "times":
        raise InputError(
            f"{origins.files} holds failure times, and {setting('effort')} is for counts per interval. "
            f"Remove the setting, or name the column as the time: {setting('columns', 'failure_time=NAME')}."
        )


def _previous(values: Floats, first: float = np.nan) -> Floats:
    return np.concatenate([[first], values[:-1]])[: len(values)]


def _newest_first(values: Floats) -> bool:
    steps = np.diff(values)
    return bool((steps <= 0).all() and (steps < 0).sum() >= 3)


def _count_rows(item: Ingested, frame: Frame, dated: bool) -> np.ndarray:
    """The rows in order of time. Numbers out of order are left for the contract: one may be mistyped."""
    rows = np.arange(len(frame["surplus"]))
    if "time" not in frame:
        return rows
    time, counts = frame["time"], frame.get("count")
    if (
        counts is not None
        and len(rows) > 2
        and not item.columns["time"].text(-1)
        and counts[-1] == counts[:-1].sum()
    ):
        rows = rows[:-1]  # a sum below the table
    if dated or len(item.origins.places) > 1:
        rows = rows[np.argsort(time[rows], kind="stable")]
    elif _newest_first(time[rows]):
        rows = rows[::-1]
    found = frame["cumulative"] if counts is None else counts
    is_origin = len(rows) > 1 and time[rows[0]] == 0 and found[rows[0]] == 0
    return rows[1:] if is_origin else rows


def _in_order(item: Ingested, frame: Frame, rows: np.ndarray) -> tuple[Ingested, Frame]:
    columns = {
        field: Column(column.header, column.texts.take(rows)) for field, column in item.columns.items()
    }
    moved = replace(item, columns=columns, origins=item.origins.take(rows))
    return moved, {field: values[rows] for field, values in frame.items()}


def _counts(item: Ingested, frame: Frame, dated: bool, labelled: bool) -> Ingested:
    settings, reading = item.settings, dict(item.reading)
    if "time" not in frame:
        axis = axes.Axis(np.arange(1.0, len(frame["surplus"]) + 1), Timeline(settings.unit or "interval"))
    elif dated:
        frame["created"] = frame["time"]
        axis = axes.dated_axis(item.columns["time"], frame["time"])
    else:
        axis = axes.numbered_axis(item.columns["time"], frame["time"], labelled, settings)
    frame["time"], frame["previous_time"] = axis.ends, _previous(axis.ends, 0)
    if axis.note:
        reading["Time axis"] = axis.note

    if "cumulative_corrections" in frame:
        totals = frame.pop("cumulative_corrections")
        if "corrections" not in frame:
            frame["corrections"] = np.diff(totals, prepend=0)
            item = replace(
                item, columns={**item.columns, "corrections": item.columns["cumulative_corrections"]}
            )
    if "corrections" in frame:  # people leave the cell empty when nothing was fixed
        frame["corrections"] = np.where(item.columns["corrections"].filled, frame["corrections"], 0)
    for field in {"count", "cumulative", "corrections"} & set(frame):
        frame[f"whole_{field}"] = np.floor(frame[field])
    if "cumulative" in frame:
        frame["previous_cumulative"] = _previous(frame["cumulative"])
        if "count" in frame:
            frame["running_total"] = _previous(frame["cumulative"], 0) + frame["count"]
    if effort := item.columns.get("effort"):
        cumulative = axes.effort_is_cumulative(item.origins.cell, effort, frame["effort"], settings)
        reading["Time axis"] = "test effort, given " + (
            "as a running total" if cumulative else "per interval"
        )
        if cumulative:
            frame["previous_effort"] = _previous(frame["effort"])
    warnings = item.warnings + axis.warnings
    return replace(
        item, frame=pd.DataFrame(frame), reading=reading, warnings=warnings, timeline=axis.timeline
    )


def _times(item: Ingested, frame: Frame) -> Ingested:
    column = item.columns.get("failure_time") or item.columns["gap"]
    rows = np.arange(len(frame["surplus"]))
    if "failure_number" in frame and np.isfinite(frame["failure_number"]).all():
        rows = np.argsort(frame["failure_number"], kind="stable")
    elif (
        "failure_time" in frame
        and "failure_time" in fields_of(column.header)
        and _newest_first(frame["failure_time"])
    ):
        rows = rows[::-1]
    item, frame = _in_order(item, frame, rows)
    column = item.columns.get("failure_time") or item.columns["gap"]

    if "failure_time" in frame:
        frame["previous_failure_time"] = _previous(frame["failure_time"])
        if "gap" in frame:
            error = np.abs(np.diff(frame["failure_time"], prepend=0) - frame["gap"])
            frame["gap_error"] = np.where(error > _rounding(frame["failure_time"], frame["gap"]), error, 0)
    if "failure_number" in frame:
        frame["next_failure_number"] = _previous(frame["failure_number"]) + 1
    table = pd.DataFrame(frame)
    if "observation_end" in frame:
        table["last_failure"] = np.nanmax(
            frame.get("failure_time", [np.nansum(frame.get("gap", 0))]), initial=0
        )
        # A row may hold the end of observation and no failure.
        table["is_failure"] = column.filled | np.isnan(frame["observation_end"])
        for field in {"failure_time", "gap"} & set(frame):
            table.loc[~table["is_failure"], field] = table["last_failure"] if field == "failure_time" else 0
    unit = item.settings.unit or unit_of(column.header) or Timeline().unit
    return replace(item, frame=table, timeline=Timeline(unit))


def _rounding(*columns: Floats) -> float:
    """How far numbers that were rounded separately may disagree: one unit of the last decimal shown."""
    for decimals in range(7):
        if all(np.allclose(c, np.round(c, decimals), rtol=1e-12, atol=0, equal_nan=True) for c in columns):
            return 1.5 * 10.0**-decimals if decimals else 0.0
    return 1e-6 * max(1.0, float(np.nanmax(columns[0], initial=0)))
