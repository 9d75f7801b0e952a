"""How the forecast moved from run to run."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from srgm_results.pages.charts import marks
from srgm_results.pages.charts.axes import MOST_TICKS, Axis, number_axis
from srgm_results.pages.charts.chart import Chart, extent
from srgm_results.stored import Row


def forecasts(runs: list[Row]) -> Chart | None:
    """Runs are evenly spaced, because they may be minutes or months apart."""
    low, median, high, limit = (
        np.array([run[column] for run in runs], dtype=float)
        for column in ("new_low", "new_median", "new_high", "max_new_defects")
    )
    if np.isfinite(median).sum() < 2:
        return None
    order = np.arange(1.0, len(runs) + 1)
    drawn = [
        marks.ranges(order, low, high, replace(marks.INNER_BAND, width=7), "90% range"),
        marks.dots(order, median, marks.OBSERVED, "Forecast"),
        marks.diamonds(order, limit, marks.TARGET, "Target"),
    ]
    ticks = {float(n): str(n) for n in range(len(runs), 0, -math.ceil(len(runs) / MOST_TICKS))}
    return Chart(
        "The forecast at each run",
        Axis("Run, as numbered in the table", 0.5, len(runs) + 0.5, ticks),
        number_axis("New defects over the horizon", *extent(drawn, 0), whole=True),
        drawn,
    )
