"""Simulated futures of the defect rate, from which every forecast is read."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaincinv, ndtri

from srgm_engine.data import Array, FailureData
from srgm_engine.forecasting.cells import cells_of
from srgm_engine.forecasting.distribution import Forecast, condense
from srgm_engine.forecasting.recent import Tuning, recent_rate
from srgm_engine.forecasting.steady import steady_trend

PATHS = 1000
# Time past the end of the data, in spans: fine steps first, then ever longer ones.
AHEAD = np.r_[0, np.geomspace(0.005, 8, 48)]
_MIDDLES = (AHEAD[1:] + AHEAD[:-1]) / 2
_LARGEST_MEAN = 1e12


@dataclass(frozen=True, eq=False)
class Outlook:
    """Equally likely paths of the defect rate. All horizons share the paths, so they cannot contradict."""

    span: float
    log_rates: Array  # of defects per span; a row for each step of AHEAD, a column for each path
    steady_weight: float = 0.0  # the share of paths that follow the steady trend, not the recent rate

    @cached_property
    def _rates(self) -> Array:
        return np.exp(np.minimum(self.log_rates, np.log(_LARGEST_MEAN)))

    @cached_property
    def _totals(self) -> Array:
        return np.cumsum(np.r_[np.zeros((1, PATHS)), self._rates * np.diff(AHEAD)[:, None]], axis=0)

    def _locate(self, ahead: ArrayLike) -> tuple[NDArray[np.intp], Array]:
        """The step that each time falls in, and how far into it. The last step goes on for ever."""
        spans = np.minimum(np.asarray(ahead, dtype=float), 1e12 * self.span) / self.span
        step = np.searchsorted(AHEAD[:-1], spans + 1e-12, side="right") - 1
        return step, np.maximum(spans - AHEAD[step], 0)[..., None]

    def expected(self, ahead: ArrayLike) -> Array:
        """Each path's expected new defects in the first `ahead` units of time. Paths are the last axis."""
        step, into = self._locate(ahead)
        return np.minimum(self._totals[step] + into * self._rates[step], _LARGEST_MEAN)

    def rate(self, ahead: ArrayLike) -> Array:
        """Each path's defects per unit of time, `ahead` units after the end of the data."""
        return self._rates[self._locate(ahead)[0]] / self.span

    def over(self, horizon: float) -> Forecast:
        """New defects in the first `horizon` units of time."""
        return Forecast(condense(self.expected(horizon)))

    def continued(self, horizon: float, slope: float, error: float, seed: int) -> Outlook:
        """The same paths over `horizon`; after it, the log rate changes by `slope` ± `error` per span."""
        pivot = int(self._locate(horizon)[0])
        slopes = np.minimum(slope + error * ndtri(_even_draws(seed)[:, 2]), 0)
        log_rates = self.log_rates.copy()
        log_rates[pivot:] = log_rates[pivot] + slopes * (_MIDDLES[pivot:, None] - _MIDDLES[pivot])
        return replace(self, log_rates=log_rates)


def look_ahead(
    data: FailureData, seed: int = 0, *, tuning: Tuning | None = None, steady_weight: float | None = None
) -> Outlook:
    """Simulate the futures that fit the data. A `steady_weight` of 0 or 1 shows one part alone."""
    cells = cells_of(data)
    recent, steady = recent_rate(data, cells.dispersion, tuning or Tuning()), steady_trend(cells)
    split = round(PATHS * (steady.weight if steady_weight is None else steady_weight))
    draws = _even_draws(seed)[:, :2]
    log_rates = np.c_[steady.log_rates(_MIDDLES, draws[:split]), recent.log_rates(_MIDDLES, draws[split:])]
    return Outlook(data.end or 1.0, log_rates, split / PATHS)


def level_outlook(span: float, defects: float, length: float) -> Outlook:
    """A rate that stays where `defects` in `length` units of time put it."""
    rates = gammaincinv(defects + 0.5, (np.arange(PATHS) + 0.5) / PATHS) * span / length
    return Outlook(span, np.tile(np.log(rates), (len(_MIDDLES), 1)))


def _even_draws(seed: int) -> Array:
    """Points that fill the unit cube far more evenly than random ones, so the seed hardly matters."""
    strides = np.array([2**0.5, (1 + 5**0.5) / 2, 3**0.5])
    points = np.arange(PATHS)[:, None] * strides + np.random.default_rng(seed).random(3)
    return (points % 1).clip(1e-9, 1 - 1e-9)
