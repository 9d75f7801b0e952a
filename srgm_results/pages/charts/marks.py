"""What can be drawn, in the data's own coordinates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from srgm_engine.data import Array

MOST_POINTS = 200


@dataclass(frozen=True)
class Pen:
    colour: str
    width: float = 2
    dashes: str = "none"


# Okabe and Ito's colours, which colour-blind readers tell apart. Pens that meet differ in dashes too.
OBSERVED = Pen("#1b1f24")
FORECAST = Pen("#0072b2", 2.25, "6 3")
ESTIMATE = Pen("#0072b2", 2.25)
TARGET = Pen("#b84a00", 1.5, "2 3")
GUIDE = Pen("#59636e", 1, "3 3")
SERIES = (Pen("#0072b2", 2, "10 3"), Pen("#d55e00", 2, "7 3 2 3"), Pen("#009e73", 2.25, "2 2.5"))
OUTER_BAND, INNER_BAND, BAR = Pen("#d3e7f5"), Pen("#93c4e6"), Pen("#b4bdc7")


@dataclass(frozen=True)
class Mark:
    """A line breaks where a point is NaN."""

    kind: Literal["line", "area", "dots", "diamonds"]
    x: Array
    y: Array
    pen: Pen
    label: str  # in the legend, unless empty


@dataclass(frozen=True)
class Rule:
    """A line across the chart at one value of x or y, labelled in place."""

    axis: Literal["x", "y"]
    value: float
    label: str = ""
    pen: Pen = GUIDE
    at_top: bool = False  # where an upright rule has its label


def line(x: ArrayLike, y: ArrayLike, pen: Pen, label: str = "") -> Mark:
    return Mark("line", *_thinned(x, y), pen, label)


def steps(x: ArrayLike, y: ArrayLike, pen: Pen, label: str = "") -> Mark:
    """Each value holds until the next."""
    x, y = _thinned(x, y)
    return Mark("line", x.repeat(2)[1:], y.repeat(2)[:-1], pen, label)


def band(x: Array, low: Array, high: Array, pen: Pen, label: str = "") -> Mark:
    known = ~(np.isnan(low) | np.isnan(high))
    x, low, high = x[known], low[known], high[known]
    return Mark("area", np.concatenate([x, x[::-1]]), np.concatenate([high, low[::-1]]), pen, label)


def bars(edges: Array, heights: Array, pen: Pen, label: str = "") -> Mark:
    gap, floor = 0.08 * np.diff(edges), np.zeros(len(heights))
    left, right = edges[:-1] + gap, edges[1:] - gap
    x, y = np.column_stack([left, left, right, right]), np.column_stack([floor, heights, heights, floor])
    return Mark("area", x.ravel(), y.ravel(), pen, label)


def ranges(x: Array, low: Array, high: Array, pen: Pen, label: str = "") -> Mark:
    """An upright line from low to high at each x."""
    return Mark(
        "line", x.repeat(3), np.column_stack([low, high, np.full(len(x), np.nan)]).ravel(), pen, label
    )


def dots(x: ArrayLike, y: ArrayLike, pen: Pen, label: str = "") -> Mark:
    return Mark("dots", *_thinned(x, y), pen, label)


def diamonds(x: ArrayLike, y: ArrayLike, pen: Pen, label: str = "") -> Mark:
    return Mark("diamonds", *_thinned(x, y), pen, label)


def _thinned(x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
    """About as many points as a chart can show, with the ends and the extremes among them."""
    x, y = np.array(x, dtype=float, ndmin=1), np.array(y, dtype=float, ndmin=1)
    if len(x) <= MOST_POINTS:
        return x, y
    known = np.nan_to_num(y)
    kept = np.union1d(np.linspace(0, len(x) - 1, MOST_POINTS).astype(int), [known.argmin(), known.argmax()])
    return x[kept], y[kept]
