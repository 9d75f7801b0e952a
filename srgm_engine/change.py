"""Did the defect rate jump at some time, as after a new build?

Without a change, the log rate is smooth. With one, it steps at τ and goes on at a new slope. The statistic is
the gain in log-likelihood over the scatter that is left, and its threshold comes from series drawn around the
smooth curve with the overdispersion of the data.

A straight log rate is Goel-Okumoto, and with the change it is `go_two_piece`. That test is the stronger, but
would take any S-shape for a change. So it counts only where the two pieces also fit better than a bent curve
does; elsewhere the change is tested against the bent curve.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from srgm_engine.data import Array, FailureCounts, FailureData, FailureTimes

# The share of series without a change that may pass each test.
_STRAIGHT_LEVEL = 0.035
_BENT_LEVEL = 0.02
# What the choice of τ alone may gain the two pieces over the bent curve, in deviance over dispersion.
_MARGIN = 7.0
# A smaller step than this factor is not worth a warning, however sure it is.
_SMALLEST = 1.5
# Nor is one that the counts beside it show by fewer standard deviations than this.
_PLAIN = 2.5
_MOST_CELLS = 64
_FEWEST_CELLS = 10
_FEWEST_DEFECTS = 20
_EACH_SIDE = 3
_DRAWS = 199
# The first draws settle most series, which have no change.
_FIRST_DRAWS = 32
_FLOOR = 0.05
# Slopes of the log rate over the whole span, evenly spaced in asinh.
_SLOPES = np.sinh(np.linspace(-5, 4, 37))


@dataclass(frozen=True)
class Change:
    """`before` and `after` are the rates just beside `time`, in defects per unit of time."""

    time: float
    before: float
    after: float
    p_value: float


def _cells(data: FailureData) -> tuple[Array, Array]:
    """The ends and counts of at most 64 cells."""
    if isinstance(data, FailureCounts):
        size = -(-len(data) // _MOST_CELLS)
        last = np.arange(len(data) - 1, -1, -size)[::-1]
        return data.times[last], np.diff(data.cumulative[last], prepend=0.0)
    ends = np.linspace(0, data.end, 1 + min(_MOST_CELLS, max(data.total // 4, _FEWEST_CELLS)))[1:]
    return ends, np.diff(np.searchsorted(data.times, ends * (1 + 1e-12), side="right"), prepend=0.0)


def _poisson_fit(
    design: Array, counts: Array, widths: Array, steps: int, start: Array | None = None
) -> Array:
    """The means of Poisson regressions: one design for many rows of counts, or many designs for one."""
    mean = (counts + counts.mean()) / 2 if start is None else start
    ridge, offset = 1e-4 * np.eye(design.shape[-1]), np.log(widths)
    for _ in range(steps):
        weighted = design.mT * mean[..., None, :]
        working = np.log(mean) - offset + counts / mean - 1
        found = design @ np.linalg.solve(weighted @ design + ridge, weighted @ working[..., None])
        mean = np.exp(np.clip(found[..., 0] + offset, -20, np.log(counts.max() + 1) + 1))
    return mean


def _deviances(counts: Array, mean: Array) -> Array:
    return np.maximum(2 * (xlogy(counts, counts / mean) - counts + mean), 0)


def _overdispersion(counts: Array, mean: Array, spare: int) -> Callable[[Array], Array]:
    """Variance/mean − 1 as a function of the mean: constant or in proportion, whichever suits the counts."""
    squares = (counts - mean) ** 2 / (mean + _FLOOR) * len(counts) / spare
    shapes = np.array([np.ones(len(mean)), mean / mean.mean()])
    sizes = np.geomspace(0.02, max(squares.max(), 1), 40)
    ratios = 1 + sizes[:, None, None] * shapes
    size, power = np.unravel_index((np.log(ratios) + squares / ratios).sum(axis=2).argmin(), ratios.shape[:2])
    return lambda other: sizes[size] * (other / mean.mean()) ** power + 1e-6


class _Series:
    """Cells on a span of 1. A change may fall before each of the cells `places`."""

    def __init__(self, ends: Array, counts: Array) -> None:
        self.counts, self.widths = counts, np.diff(ends, prepend=0.0)
        self.middle = ends - self.widths / 2
        self.places = np.arange(_EACH_SIDE, len(ends) - _EACH_SIDE + 1)
        since = self.middle - ends[self.places - 1, None]
        self.steps = np.stack([since > 0, np.maximum(since, 0)], axis=2)
        # The bend is a hyperbola about the bulk of the defects: round there, and straight in both tails.
        distance = self.middle - np.average(self.middle, weights=counts)
        bend = np.sqrt(distance**2 + np.average(distance**2, weights=counts) + len(ends) ** -2.0)
        self.bent = np.c_[np.ones(len(ends)), self.middle, np.log(self.middle), bend]
        self.straight = self.bent[:, :2]

    def best_step(self, smooth: Array) -> tuple[int, Array]:
        """The cell before which a change fits best, and the means with it."""
        design = np.concatenate(
            [np.broadcast_to(smooth, (len(self.steps), *smooth.shape)), self.steps], axis=2
        )
        changed = _poisson_fit(design, self.counts, self.widths, 8)
        best = _deviances(self.counts, changed).sum(axis=1).argmin()
        return int(self.places[best]), changed[best]

    def straight_gain(self, counts: Array) -> Array:
        """For each row of counts, the share of a straight log rate's deviance that two of them remove."""

        def pieces(order: slice) -> Array:
            """The log-likelihood of one straight piece from one end up to each cell."""
            k, middle = counts[:, order], self.middle[order]
            found, moment = k.cumsum(axis=1)[..., None], (k * middle).cumsum(axis=1)[..., None]
            areas = (self.widths[order, None] * np.exp(middle[:, None] * _SLOPES)).cumsum(axis=0)
            return (moment * _SLOPES - found * np.log(areas)).max(axis=2) + xlogy(found, found)[..., 0]

        before, after = pieces(np.s_[:]), pieces(np.s_[::-1])[:, ::-1]
        gain = (before[:, self.places - 1] + after[:, self.places]).max(axis=1) - before[:, -1]
        return gain / (xlogy(counts, counts / self.widths).sum(axis=1) - before[:, -1] + 1e-6)

    def bent_gain(self, mean: Array) -> Callable[[Array], Array]:
        """The same for the bent curve near `mean`, to first order."""
        root = np.sqrt(mean)[:, None]
        known = np.linalg.qr(self.bent * root)[0]
        added = np.linalg.qr(self.steps * root - known @ (known.T @ (self.steps * root)))[0]

        def gain(counts: Array) -> Array:
            refitted = _poisson_fit(self.bent, counts, self.widths, 3, mean)
            residuals = np.sign(counts - refitted) * np.sqrt(_deviances(counts, refitted))
            residuals -= residuals @ known @ known.T
            return ((residuals @ added) ** 2).sum(axis=2).max(axis=0) / ((residuals**2).sum(axis=1) + 1e-6)

        return gain


def _significant(series: _Series, seed: int) -> tuple[int, float] | None:
    """The first cell after the change, and the p-value."""
    counts, n = series.counts, len(series.counts)
    straight, bent = (
        _poisson_fit(smooth, counts, series.widths, 8) for smooth in (series.straight, series.bent)
    )
    excess = _overdispersion(counts, bent, n - series.bent.shape[1])

    def p_value(gain: Callable[[Array], Array], mean: Array, level: float) -> float | None:
        observed, extra, rng, reached = gain(counts[None])[0], excess(mean), np.random.default_rng(seed), 1
        for count in _FIRST_DRAWS, _DRAWS - _FIRST_DRAWS:
            drawn = rng.poisson(rng.gamma(mean / extra, extra, (count, n))).astype(float)
            reached += int(np.sum(gain(drawn) >= observed))
            if reached > round(level * (_DRAWS + 1)):
                return None
        return reached / (_DRAWS + 1)

    if p := p_value(series.straight_gain, straight, _STRAIGHT_LEVEL):
        place, mean = series.best_step(series.straight)
        squares = (counts - mean) ** 2
        noise = max(squares.sum() / mean.sum(), np.mean(squares / (mean + _FLOOR))) * n / (n - 5)
        extra = _overdispersion(counts, mean, n - 5)(mean)
        if np.ptp(extra):  # the variance grows faster than the mean, so the peak sets the noise
            noise = max(noise, 1 + extra.max())
        if _deviances(counts, bent).sum() - _deviances(counts, mean).sum() > _MARGIN * max(noise, 1):
            return place, p
    if p := p_value(series.bent_gain(bent), bent, _BENT_LEVEL):
        return series.best_step(series.bent)[0], p
    return None


def _exact_time(data: FailureData, low: float, high: float, before: float, after: float) -> float:
    """The likeliest time of a step between two rates, among the observed times from `low` to `high`."""
    inside = np.flatnonzero((data.times > low) & (data.times < high))
    if not len(inside):
        return (low + high) / 2
    times, found = data.times[inside], data.cumulative[inside]
    return float(times[np.argmax(found * np.log(before / after) - times * (before - after))])


def find_change(data: FailureData, *, seed: int = 0) -> Change | None:
    """The one clearest jump in the rate, or None if scatter around a smooth curve explains the data."""
    if data.total < _FEWEST_DEFECTS or not data.end:
        return None
    ends, counts = _cells(data)
    if len(ends) < _FEWEST_CELLS or not (found := _significant(_Series(ends / data.end, counts), seed)):
        return None
    (place, p_value), edges = found, np.r_[0, ends]
    reach = max(_EACH_SIDE, min(len(ends) // 10, place, len(ends) - place))
    sides = (place - reach, place), (place, place + reach)
    defects, lengths = np.array([(counts[a:b].sum(), edges[b] - edges[a]) for a, b in sides]).T
    before, after = (defects / lengths).tolist()
    noise = np.sqrt(defects.sum() / lengths.prod())
    if max(before, after) <= _SMALLEST * min(before, after) or abs(after - before) < _PLAIN * noise:
        return None
    time = float(edges[place])
    if len(data) != len(ends) or isinstance(data, FailureTimes):
        least = 0.01 * max(before, after)
        time = _exact_time(data, edges[place - 1], edges[place + 1], before + least, after + least)
    return Change(time, before, after, p_value)


def since(data: FailureData, time: float) -> FailureData:
    """What was observed after `time`, with that as time 0. For counts, `time` is the end of an interval."""
    later = data.times > time
    if isinstance(data, FailureTimes):
        return FailureTimes(data.times[later] - time, data.end - time)
    return FailureCounts(data.times[later] - time, data.counts[later])
