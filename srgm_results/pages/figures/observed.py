"""What has happened so far."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from srgm_engine.data import Array
from srgm_engine.trend import DECLINE
from srgm_results.pages.charts import marks
from srgm_results.pages.charts.axes import number_axis, round_step, time_axis
from srgm_results.pages.charts.chart import Chart, extent
from srgm_results.pages.charts.marks import Mark
from srgm_results.pages.result import Result

_MOST_DOTS = 30
_MOST_BARS = 100
_BARS_OF_TIMES = 40


def found_so_far(result: Result) -> list[Mark]:
    """The cumulative curve, for any chart that needs it."""
    seen = result.columns("observations")
    time, total = np.r_[0, seen["time"], result.end], np.r_[0, seen["cumulative"], result.found]
    if not result.advice["is_counts"]:
        return [marks.steps(time, total, marks.OBSERVED, "Found")]
    curve = marks.line(time, total, marks.OBSERVED, "Found")
    return (
        [curve, marks.dots(time[1:-1], total[1:-1], marks.OBSERVED)] if len(seen) <= _MOST_DOTS else [curve]
    )


def rate(result: Result) -> Chart | None:
    if not (result.found and result.end):
        return None
    seen, trend = result.columns("observations"), result.columns("trend")
    edges, width = _intervals(seen["time"], result)
    found = np.r_[0, seen["cumulative"]][np.searchsorted(seen["time"], edges[1:] * (1 + 1e-12), "right")]
    lengths = np.diff(edges) / width
    heights = np.diff(found, prepend=0) / np.where(_about(lengths, 1), 1, lengths)
    drawn = [
        marks.bars(edges, heights, marks.BAR, "Found"),
        marks.line(trend["time"], trend["rate"] * width, marks.ESTIMATE, "Smoothed"),
    ]
    per = result.timeline.span(width).removeprefix("1 ")
    y = number_axis(f"Defects per {per}", *extent(drawn, 0), whole=True)
    return Chart("Rate of new defects", time_axis(result.timeline, 0, result.end), y, drawn)


def _about(lengths: ArrayLike, length: float) -> NDArray[np.bool_]:
    """As alike as calendar months are."""
    return np.abs(np.subtract(lengths, length)) <= 0.11 * length


def _intervals(times: Array, result: Result) -> tuple[Array, float]:
    """The edges of the bars, and the length of time that their heights refer to."""
    timeline = result.timeline
    if result.advice["is_counts"]:
        merged = math.ceil(len(times) / _MOST_BARS)
        if merged > 1 and timeline.unit == "day":
            merged = 7 * math.ceil(merged / 7)  # or weekends would make a false pattern
        edges = np.r_[0, times[merged - 1 :: merged]]
        widths = np.diff(edges)
        width = float(np.median(widths))
        if _about(widths, width).mean() < 0.6:
            width = round_step(width / 1.5)
        elif _about(width, round(width)):
            width = round(width)
    else:
        width = round_step(result.end / _BARS_OF_TIMES)
        edges = np.arange(0, result.end, width)
    # A sliver at the end joins the bar before it: scaled up alone, one defect would look like a surge.
    inner = edges[1:][edges[1:] <= result.end - width / 2]
    return np.r_[0, inner, result.end], width


def laplace(result: Result) -> Chart | None:
    trend = result.columns("trend")
    if np.isfinite(trend["laplace"]).sum() < 2:
        return None
    time, edge = np.array([0, result.end]), np.full(2, DECLINE)
    drawn = [
        marks.band(time, edge, -edge, marks.OUTER_BAND, "No clear trend"),
        marks.line(trend["time"], trend["laplace"], marks.OBSERVED, "On all the data up to then"),
    ]
    y = number_axis("Laplace factor (standard deviations)", *extent(drawn))
    return Chart("Trend test", time_axis(result.timeline, 0, result.end), y, drawn)


def rely(result: Result) -> Chart | None:
    estimates = result.columns("rely")
    remaining = estimates["remaining_faults"]
    known = remaining[np.isfinite(remaining)]
    if len(known) < 2:
        return None
    drawn = [
        marks.line(estimates["time"], remaining, marks.ESTIMATE),
        marks.dots(estimates["time"], remaining, marks.ESTIMATE),
    ]
    # Early estimates can be wild, and must not flatten the rest.
    top = min(known.max(), max(4 * np.median(known), 1.2 * known[-1]))
    y = number_axis("Faults not yet corrected", 0, top, whole=True)
    x = time_axis(result.timeline, float(estimates["time"][0]), result.end)
    return Chart("Estimate after each interval", x, y, drawn)
