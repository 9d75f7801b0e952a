"""What is expected next."""

from __future__ import annotations

import numpy as np

from srgm_engine.data import FailureCounts
from srgm_engine.rely.corrections import open_defects
from srgm_results.pages.charts import marks
from srgm_results.pages.charts.axes import number_axis, percent_axis, time_axis
from srgm_results.pages.charts.chart import Chart, extent
from srgm_results.pages.charts.marks import Mark, Rule
from srgm_results.pages.figures.observed import found_so_far
from srgm_results.pages.formats import share
from srgm_results.pages.result import Result


def cumulative(result: Result) -> Chart:
    """The chart of the first screen. Any result has one."""
    fan = _fan(result, result.found)
    drawn = [*fan[:2], *found_so_far(result), *fan[2:]]
    # The far corner of a wide fan may leave the chart, so that the data stays readable.
    top = min(extent(drawn)[1], max(2 * result.found, 1.2 * extent(drawn[2:])[1]))
    until = max(float(mark.x.max(initial=0)) for mark in drawn)
    return Chart(
        "Defects found, and the forecast" if fan else "Defects found",
        time_axis(result.timeline, 0, until),
        number_axis("Defects in all", 0, top, whole=True),
        drawn,
        [Rule("x", result.end, "Data ends")] if fan else [],
    )


def ahead(result: Result) -> Chart | None:
    """The fan alone, which is small beside a long history."""
    if not (fan := _fan(result, 0)):
        return None
    return Chart(
        "New defects after the end of the data",
        time_axis(result.timeline, result.end, float(fan[2].x.max())),
        number_axis("New defects", *extent(fan, 0), whole=True),
        fan,
        [Rule("x", result.end + result.advice["horizon"], "Horizon", at_top=True)],
    )


def _fan(result: Result, base: int) -> list[Mark]:
    """Two bands, the median and the target."""
    fan, advice = result.columns("forecast"), result.advice
    if not fan:
        return []
    time, limit = fan["time"], advice["max_new_defects"]
    target = f"Target: at most {limit:,} more"
    return [
        marks.band(time, base + fan["q05"], base + fan["q95"], marks.OUTER_BAND, "90% range"),
        marks.band(time, base + fan["q25"], base + fan["q75"], marks.INNER_BAND, "50% range"),
        marks.line(time, base + fan["q50"], marks.FORECAST, "Forecast"),
        marks.diamonds(result.end + advice["horizon"], base + limit, marks.TARGET, target),
    ]


def chance(result: Result) -> Chart | None:
    curve, advice = result.columns("chance"), result.advice
    if len(curve) < 2:
        return None
    rules = [Rule("y", advice["confidence"], f"Needed: {share(advice['confidence'])}", marks.TARGET)]
    until = float(curve["time"][-1])
    if wait := advice["extra_time"]:
        rules.append(Rule("x", result.end + wait, f"Ready {result.when(result.end + wait)}"))
        until = min(until, result.end + max(3 * wait, 2 * advice["horizon"]))
    return Chart(
        "Chance of meeting the target, by time of release",
        time_axis(result.timeline, result.end, until),
        percent_axis("Chance", 0, 1),
        [marks.line(curve["time"], curve["probability"], marks.ESTIMATE)],
        rules,
    )


def backlog(result: Result) -> Chart | None:
    seen, future = result.columns("observations"), result.columns("backlog")
    if not (result.found and np.isfinite(seen["corrections"]).any()):
        return None
    still_open = open_defects(FailureCounts(seen["time"], seen["failures"], seen["corrections"]))
    drawn = [
        marks.band(future["time"], future["low"], future["high"], marks.OUTER_BAND, "90% range"),
        marks.line(np.r_[0, seen["time"]], still_open, marks.OBSERVED, "Open"),
        marks.line(future["time"], future["median"], marks.FORECAST, "Forecast"),
    ]
    return Chart(
        "Defects found and not yet closed",
        time_axis(result.timeline, 0, float(future["time"].max(initial=result.end))),
        number_axis("Open defects", *extent(drawn, 0), whole=True),
        drawn,
        [Rule("x", result.end, "Data ends", at_top=True)] if future else [],
    )
