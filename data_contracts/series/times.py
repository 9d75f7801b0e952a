"""Failure times or gaps, with the columns that their contract compares."""

from dataclasses import replace

import numpy as np
import pandas as pd

from data_contracts.cells.column import Floats
from data_contracts.ingested import Ingested
from data_contracts.series.rows import Frame, in_order, newest_first, previous
from data_contracts.vocabulary.headers import fields_of, unit_of
from srgm_engine import Timeline


def with_times(item: Ingested, frame: Frame) -> Ingested:
    item, frame = in_order(item, frame, _failure_rows(item, frame))
    column = item.columns.get("failure_time") or item.columns["gap"]
    is_failure = ~(frame["censored"] > 0) if "censored" in frame else np.ones(len(column.texts), dtype=bool)
    if ends := item.columns.get("observation_end"):
        last = (
            np.nanmax(frame["failure_time"], initial=0)
            if "failure_time" in frame
            else np.nansum(frame["gap"])
        )
        frame["last_failure"] = np.full(len(is_failure), last)
        frame["end_unreadable"] = (ends.filled & np.isnan(frame["observation_end"])).astype(float)
        # A row may hold the end of observation and no failure.
        only_end = ends.filled & ~column.filled
        is_failure &= ~only_end
        for field in frame.keys() & {"failure_time", "gap"}:
            frame[field] = np.where(only_end, last if field == "failure_time" else 0, frame[field])
    if "failure_time" in frame:
        frame["previous_failure_time"] = previous(frame["failure_time"])
        if "gap" in frame:
            error = np.abs(np.diff(frame["failure_time"], prepend=0) - frame["gap"])
            frame["gap_error"] = np.where(error > _rounding(frame["failure_time"], frame["gap"]), error, 0)
    if "failure_number" in frame:
        frame["next_failure_number"] = previous(frame["failure_number"]) + 1
    unit = item.settings.unit or unit_of(column.header) or Timeline().unit
    return replace(item, frame=pd.DataFrame({**frame, "is_failure": is_failure}), timeline=Timeline(unit))


def _failure_rows(item: Ingested, frame: Frame) -> np.ndarray:
    if "failure_number" in frame and np.isfinite(frame["failure_number"]).all():
        return np.argsort(frame["failure_number"], kind="stable")
    rows, times = np.arange(len(frame["surplus"])), item.columns.get("failure_time")
    # Under a vaguer header, falling numbers may be gaps.
    reverse = times and "failure_time" in fields_of(times.header) and newest_first(frame["failure_time"])
    return rows[::-1] if reverse else rows


def _rounding(*columns: Floats) -> float:
    """How far numbers that were rounded separately may disagree: one unit of the last decimal shown."""
    for decimals in range(7):
        if all(np.allclose(c, np.round(c, decimals), rtol=1e-12, atol=0, equal_nan=True) for c in columns):
            return 1.5 * 10.0**-decimals if decimals else 0.0
    return 1e-6 * max(1.0, float(np.nanmax(columns[0], initial=0)))
