"""How the best few models fit, and how they predicted."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from srgm_engine.data import Array
from srgm_results.pages.charts import marks
from srgm_results.pages.charts.axes import number_axis, percent_axis, time_axis
from srgm_results.pages.charts.chart import Chart, extent
from srgm_results.pages.charts.marks import Mark, Pen, Rule
from srgm_results.pages.figures.observed import found_so_far
from srgm_results.pages.formats import share
from srgm_results.pages.result import Columns, Result

Series = list[tuple[Columns, Pen, str]]


def _leaders(result: Result) -> Iterator[tuple[str, Pen, str]]:
    """A model keeps its pen on every chart."""
    for row, pen in zip(result.leaders, marks.SERIES, strict=False):
        yield row["model"], pen, row["name"]


def _curves(result: Result, split: float) -> Series:
    every = [(result.curves(model).where("split", split), pen, name) for model, pen, name in _leaders(result)]
    return [series for series in every if series[0]]


def _lines(series: Series, column: str) -> list[Mark]:
    return [marks.line(rows["time"], rows[column], pen, name) for rows, pen, name in series]


def fitted(result: Result) -> Chart | None:
    if not (curves := _curves(result, 1.0)):
        return None
    best, _, name = curves[0]
    drawn = [
        marks.band(best["time"], best["low"], best["high"], marks.OUTER_BAND, f"95% band of {name}"),
        *found_so_far(result),
        *_lines(curves, "mean"),
    ]
    return Chart(
        "Fitted to all the data",
        time_axis(result.timeline, 0, float(best["time"].max())),
        number_axis("Defects in all", 0, min(extent(drawn)[1], 2 * result.found), whole=True),
        drawn,
        [Rule("x", result.end, "Data ends")],
    )


def relative_error(result: Result) -> Chart | None:
    drawn = _lines(_curves(result, 1.0), "relative_error")
    errors = np.concatenate([[], *(mark.y for mark in drawn)])
    errors = np.abs(errors[np.isfinite(errors)])
    if len(errors) <= len(drawn):
        return None
    # The first few defects give errors of several hundred per cent, which would flatten the rest.
    reach = np.clip(min(errors.max(), 2 * np.quantile(errors, 0.9)), 0.01, 3)
    return Chart(
        "Relative error",
        time_axis(result.timeline, 0, result.end),
        percent_axis("(Fitted − found) / found", -min(reach, 1), reach),
        drawn,
        [Rule("y", 0)],
    )


def holdouts(result: Result) -> list[Chart]:
    """A chart per prefix, all on one scale, and close up on what the fits had not seen."""
    lines = {split: _lines(_curves(result, split), "mean") for split in result.prefixes}
    if not any(lines.values()):
        return []
    found, start = found_so_far(result), 0.75 * min(result.prefixes.values())
    every = [found[0], *(mark for drawn in lines.values() for mark in drawn)]
    firsts, lasts = np.array([np.interp([start, result.end], mark.x, mark.y) for mark in every]).T
    # A curve that runs wild may leave the chart.
    reach = max(result.found - firsts[0], 0.1 * result.found)
    low, high = max(np.nanmin(firsts), firsts[0] - reach / 4, 0), min(np.nanmax(lasts), result.found + reach)
    x, y = time_axis(result.timeline, start, result.end), number_axis("Defects in all", low, high, whole=True)
    return [
        Chart(
            f"Fitted to the first {share(split)}",
            x,
            y,
            [*found, *drawn],
            [Rule("x", result.prefixes[split], "Fit ends")],
        )
        for split, drawn in lines.items()
        if drawn
    ]


def prequential(result: Result) -> list[Chart]:
    """The u-plot, the y-plot and the likelihood ratio."""
    table = result.columns("prequential")
    every = [(table.where("model", model), pen, name) for model, pen, name in _leaders(result)]
    if not (series := [each for each in every if each[0]]):
        return []
    ratios = _lines(series, "log_plr")
    time = series[0][0]["time"]
    return [
        _against_uniform("u-plot: bias", "u", [(rows["u"], pen, name) for rows, pen, name in series]),
        # The last y is 1 by construction.
        _against_uniform("y-plot: drift", "y", [(rows["y"][:-1], pen, name) for rows, pen, name in series]),
        Chart(
            "Prequential likelihood ratio (PLR)",
            time_axis(result.timeline, float(time[0]), float(time[-1])),
            number_axis("Log ratio to the best model", *extent(ratios, 0)),
            ratios,
            [Rule("y", 0)],
        ),
    ]


def _against_uniform(title: str, symbol: str, series: list[tuple[Array, Pen, str]]) -> Chart:
    drawn = [
        marks.steps(np.r_[0, np.sort(values), 1], np.r_[np.linspace(0, 1, len(values) + 1), 1], pen, name)
        for values, pen, name in series
    ]
    ideal = marks.line([0, 1], [0, 1], marks.GUIDE, "Ideal")
    y = percent_axis(f"Predictions up to {symbol}", 0, 1)
    return Chart(title, number_axis(symbol, 0, 1), y, [*drawn, ideal])
