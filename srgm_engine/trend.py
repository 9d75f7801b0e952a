"""Is the defect rate falling? The Laplace trend test, and a smoothed rate to look at."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srgm_engine.data import Array, FailureCounts, FailureData

# The factor is standard normal under a constant rate. Two stretches are tested, so each gets 2.5%.
DECLINE = -1.96
_RECENT_FROM = (1 / 3, 2 / 3)
_ENOUGH = 30  # a stretch reaches back until it holds this many defects; with fewer the test sees little
_MOST_POINTS = 200


@dataclass(frozen=True, eq=False)
class Trend:
    time: Array
    laplace: Array  # the factor on the data up to each time; NaN where it has no value
    rate: Array  # defects per unit of time, smoothed


@dataclass(frozen=True)
class RecentTrend:
    since: float
    laplace: float | None

    @property
    def falling(self) -> bool:
        return self.laplace is not None and self.laplace < DECLINE


def _running_laplace(data: FailureData, since: float) -> tuple[Array, Array]:
    """Times after `since`, and the Laplace factor of the stretch from `since` to each."""
    ends = data.times / data.end
    if isinstance(data, FailureCounts):
        widths = data.widths / data.end
        middles = ends - widths / 2
        kept = middles > since / data.end + 1e-9
        times, widths, middles, counts = data.times[kept], widths[kept], middles[kept], data.counts[kept]
        # Under a constant rate a failure falls in an interval in proportion to its width.
        length = np.cumsum(widths)
        centre = np.cumsum(widths * middles) / length
        variance = np.cumsum(widths * middles**2) / length - centre**2
    else:
        kept = ends > since / data.end + 1e-9 if since else np.full(len(data), True)
        times = np.r_[data.times[kept], data.end]
        middles, counts = times / data.end, np.r_[np.ones(kept.sum()), 0]
        centre, variance = (middles + since / data.end) / 2, (middles - since / data.end) ** 2 / 12
    found = np.cumsum(counts)
    spread = np.sqrt(np.where((found > 0) & (variance > 1e-14), found * variance, np.nan))
    return times, (np.cumsum(counts * middles) - found * centre) / spread


def laplace_factor(data: FailureData, since: float = 0.0) -> float | None:
    """The Laplace factor of the data after `since`: negative when the rate falls. None without a value."""
    factors = _running_laplace(data, since)[1] if data.end else np.empty(0)
    return float(factors[-1]) if len(factors) and np.isfinite(factors[-1]) else None


def recent_trend(data: FailureData) -> RecentTrend:
    """The Laplace test on the last two thirds of the time, or the last third if only that falls."""
    before = np.flatnonzero(data.total - data.cumulative >= _ENOUGH)
    latest = float(data.times[before[-1]]) if len(before) else 0.0
    starts = [min(share * data.end, latest) for share in _RECENT_FROM]
    trends = [RecentTrend(since, laplace_factor(data, since)) for since in starts]
    return next((trend for trend in trends if trend.falling), trends[0])


def found_by(data: FailureData, times: Array) -> Array:
    """Defects found by each of `times`, spread evenly within an interval."""
    if isinstance(data, FailureCounts):
        return np.interp(times, np.r_[0, data.times], np.r_[0, data.cumulative])
    # The nudge puts a failure on an edge on the same side of it in any unit of time.
    return np.where(times > 0, np.searchsorted(data.times, times * (1 + 1e-12), side="right"), 0.0)


def running_trend(data: FailureData) -> Trend | None:
    """The Laplace factor and the rate over time, at up to 200 points."""
    if not data.end or not data.total:
        return None
    times, factors = _running_laplace(data, 0.0)
    last_of_ties = np.flatnonzero(np.diff(times, append=np.inf) > 0)
    points = last_of_ties[np.unique(np.linspace(0, len(last_of_ties) - 1, _MOST_POINTS).round().astype(int))]
    edges = np.linspace(0, 1, 101)
    counts = np.diff(found_by(data, edges * data.end))
    kernel = np.exp(-0.5 * ((times[points, None] / data.end - (edges[1:] - 0.005)) / 0.06) ** 2)
    return Trend(times[points], factors[points], kernel @ counts / kernel.sum(axis=1) * 100 / data.end)
