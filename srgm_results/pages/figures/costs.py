"""What each time of release would cost."""

from __future__ import annotations

from srgm_results.pages.charts import marks
from srgm_results.pages.charts.axes import number_axis, time_axis
from srgm_results.pages.charts.chart import Chart, extent
from srgm_results.pages.result import Result

SETTINGS = {"test": "Test curve", "field": "Field curve", "test_then_field": "Test, then field"}


def cost(result: Result) -> Chart | None:
    plans, curves = result.rows("cost_plans"), result.columns("cost_curves")
    if not curves:
        return None
    drawn = []
    for plan, pen in zip(plans, marks.SERIES, strict=False):
        curve = curves.where("setting", plan["setting"])
        drawn.append(marks.line(curve["time"], curve["cost"], pen, SETTINGS[plan["setting"]]))
    cheapest = result.columns("cost_plans")
    drawn.append(marks.diamonds(cheapest["time"], cheapest["cost"], marks.OBSERVED, "Cheapest"))
    low, high = extent(drawn)
    return Chart(
        "Expected cost, by time of release",
        time_axis(result.timeline, result.end, float(curves["time"].max())),
        number_axis("Cost, in the currency of the settings", low, min(high, 4 * extent(drawn[-1:])[1])),
        drawn,
    )
