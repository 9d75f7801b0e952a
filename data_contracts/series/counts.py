"""Counts per interval, with the columns that their contract compares."""

from dataclasses import replace

import numpy as np
import pandas as pd

from data_contracts.ingested import Ingested
from data_contracts.series import axis as axes
from data_contracts.series.rows import Frame, in_order, newest_first, previous
from data_contracts.wording import quoted
from srgm_engine import Timeline


def with_counts(item: Ingested, frame: Frame, dated: bool, labelled: bool) -> Ingested:
    item, frame = in_order(item, frame, _count_rows(item, frame, dated))
    item, frame = _without_rows_ahead(item, frame)
    settings, reading = item.settings, dict(item.reading)
    if "time" not in frame:
        axis = axes.Axis(np.arange(1.0, len(frame["surplus"]) + 1), Timeline(settings.unit or "interval"))
    elif dated:
        frame["created"] = frame["time"]
        axis = axes.dated_axis(item.columns["time"], frame["time"])
    else:
        axis = axes.numbered_axis(item.columns["time"], frame["time"], labelled, settings)
    frame["time"], frame["previous_time"] = axis.ends, previous(axis.ends, 0)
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
        frame["previous_cumulative"] = previous(frame["cumulative"])
        if "count" in frame:
            frame["running_total"] = previous(frame["cumulative"], 0) + frame["count"]
    if effort := item.columns.get("effort"):
        cumulative = axes.effort_is_cumulative(item.origins.cell, effort, frame["effort"], settings)
        reading["Time axis"] = f"test effort, {'a running total' if cumulative else 'per interval'}"
        if cumulative:
            frame["previous_effort"] = previous(frame["effort"])
    warnings = item.warnings + axis.warnings
    return replace(
        item, frame=pd.DataFrame(frame), reading=reading, warnings=warnings, timeline=axis.timeline
    )


def _without_rows_ahead(item: Ingested, frame: Frame) -> tuple[Ingested, Frame]:
    """A plan lists intervals that are still to come. A single empty count may be a slip, so it is refused."""
    column = item.columns.get("count") or item.columns["cumulative"]
    entered = len(np.trim_zeros(column.filled, "b"))
    ahead = len(column.texts) - entered
    if ahead < 2 or not entered:
        return item, frame
    warning = (
        f"The last {ahead:,} rows have nothing in {quoted(column.header)}, so they are left out as not yet "
        "tested. If they were tested and nothing was found, enter their counts."
    )
    return in_order(replace(item, warnings=(*item.warnings, warning)), frame, np.arange(entered))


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
    elif newest_first(time[rows]):
        rows = rows[::-1]
    found = frame["cumulative"] if counts is None else counts
    is_origin = len(rows) > 1 and time[rows[0]] == 0 and found[rows[0]] == 0
    return rows[1:] if is_origin else rows
