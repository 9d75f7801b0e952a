"""Simulated futures of the defect rate, from which every forecast is read."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from srgm_engine.data import Array, FailureData
from srgm_engine.forecasting.distribution import Forecast, condense
from srgm_engine.forecasting.rate import estimate_rate

PATHS = 2000
# Time past the end of the data, in spans: fine steps first, then ever longer ones.
AHEAD = np.r_[0, np.geomspace(0.02, 8, 40)]
_LARGEST_MEAN = 1e12


@dataclass(frozen=True, eq=False)
class Outlook:
    """Equally likely paths of the defect rate. All horizons share the paths, so they cannot contradict."""

    span: float
    rates: Array  # per span, one row for each step of AHEAD, one column for each path
    totals: Array  # expected new defects by the start of each step

    def _locate(self, ahead: ArrayLike) -> tuple[Array, Array]:
        spans = np.minimum(np.asarray(ahead, dtype=float), 1e12 * self.span) / self.span
        step = np.searchsorted(AHEAD[:-1], spans + 1e-12, side="right") - 1
        return step, np.maximum(spans - AHEAD[step], 0)[..., None]

    def expected(self, ahead: ArrayLike) -> Array:
        """Each path's expected new defects in the first `ahead` units of time. Paths are the last axis."""
        step, into = self._locate(ahead)
        return np.minimum(self.totals[step] + into * self.rates[step], _LARGEST_MEAN)

    def rate(self, ahead: ArrayLike) -> Array:
        """Each path's defects per unit of time, `ahead` units after the end of the data."""
        return self.rates[self._locate(ahead)[0]] / self.span

    def over(self, horizon: float) -> Forecast:
        """New defects in the first `horizon` units of time."""
        return Forecast(condense(self.expected(horizon)))


def look_ahead(data: FailureData, seed: int = 0) -> Outlook:
    """Simulate the futures that fit the data."""
    rate = estimate_rate(data)
    level, slope = np.random.default_rng(seed).multivariate_normal(rate.mean, rate.covariance, PATHS).T
    middles = (AHEAD[1:] + AHEAD[:-1])[:, None] / 2
    rates = np.exp(np.minimum(level + slope * middles, 40))
    gains = rates * np.diff(AHEAD)[:, None]
    return Outlook(data.end or 1.0, rates, np.cumsum(gains, axis=0) - gains)
