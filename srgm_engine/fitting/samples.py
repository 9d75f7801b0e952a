"""Data sets as rows of one padded array, each with its own span as the unit of time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from srgm_engine.data import Array, FailureCounts, FailureData, FailureTimes
from srgm_engine.models.base import Method


@dataclass(frozen=True)
class Samples:
    """One row a data set. Every row of `x` ends at 1; padding has no weight."""

    x: Array
    weight: Array
    # Cumulative failures at x, for least squares.
    level: Array
    first: Array
    span: Array


def resolution(data: FailureTimes) -> float:
    """The shortest time that the data tell apart."""
    gaps = np.diff(data.times, prepend=0.0, append=data.end)
    return float(gaps[gaps > 0].min())


def positive_times(data: FailureData) -> Array:
    """The times, with a failure at 0 moved to half the resolution: at 0 many intensities are 0 or ∞."""
    if isinstance(data, FailureCounts) or data.times[0] > 0:
        return data.times
    return np.maximum(data.times, resolution(data) / 2)


def _group_ends(n: int, most: int) -> Array:
    """Where to cut n points into about `most` groups, finest at the start, where curves bend most."""
    even = np.linspace(0, n, most * 3 // 4)[1:]
    early = np.geomspace(1, even[2], most // 4)
    return np.unique(np.r_[early, even, n - 1].round().astype(int))


def _row(data: FailureData, method: Method, most: int | None) -> tuple[Array, Array, Array]:
    pooled = method == "mle" and isinstance(data, FailureCounts)
    x, level = (positive_times(data) if method == "mle" else data.times) / data.end, data.cumulative
    weight = np.ones(len(x))
    if pooled:
        # A run of empty intervals has the likelihood of one long empty interval.
        weight = np.diff(level, prepend=0.0)
        keep = np.r_[weight[:-1] + weight[1:] > 0, True]
        x, weight, level = x[keep], weight[keep], level[keep]
    if most is not None and len(x) > most:
        ends = _group_ends(len(x), most).astype(int)
        begins = np.r_[0, ends[:-1]]
        weight = np.add.reduceat(weight, begins)
        x, level = (v[ends - 1] if pooled else np.add.reduceat(v, begins) / weight for v in (x, level))
    return np.maximum(x, 1e-300), weight, level


def stack(datasets: Sequence[FailureData], method: Method, most: int | None = None) -> Samples:
    """Data sets of one kind; with `most`, long ones are summarised by about that many points."""
    rows = [_row(data, method, most) for data in datasets]
    spare = int(isinstance(datasets[0], FailureTimes))
    shape = len(rows), max(len(row[0]) for row in rows) + spare
    arrays = np.ones(shape), np.zeros(shape), np.zeros(shape)
    for i, row in enumerate(rows):
        for array, values in zip(arrays, row, strict=True):
            array[i, : len(values)] = values
    span = np.array([data.end for data in datasets])
    return Samples(*arrays, first=np.array([positive_times(data)[0] for data in datasets]) / span, span=span)
