"""A smooth trend through the whole record, trusted only when the counts follow it closely."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, gammaln, ndtri, xlogy

from srgm_engine.data import Array
from srgm_engine.forecasting.cells import Cells

_START_UP = 0.1  # this first share of the span is ignored
_PRIOR_SD = np.array([10.0, 5.0, 1.0, 3.0])  # of the coefficients of 1, t, ln t and t²
_WOBBLE = 0.5  # the rival view: each cell's rate strays from the trend by this share
_LOG_ODDS = -5.0  # before the evidence; short smooth runs in real projects do not last
_SLOPE_DOUBT = 0.5  # per span: even a well-kept trend may bend


@dataclass(frozen=True, eq=False)
class SteadyTrend:
    """A normal distribution of the log rate and its slope at the end of the data, and its weight."""

    mean: Array
    covariance: Array
    weight: float

    def log_rates(self, ahead: Array, draws: Array) -> Array:
        """The log rate at each time `ahead` (rows) for each row of uniform `draws` (columns)."""
        level, slope = self.mean[:, None] + np.linalg.cholesky(self.covariance) @ ndtri(draws.T)
        # A rise goes on as a power of time, since nothing grows exponentially for long.
        return level + np.minimum(slope * ahead[:, None], slope * np.log1p(ahead)[:, None])


def steady_trend(cells: Cells) -> SteadyTrend:
    """A Poisson regression of the log rate on 1, t, ln t and t², which spans the usual growth curves."""
    widths = np.diff(cells.edges)
    middles = cells.edges[1:] - widths / 2
    kept = middles > _START_UP + 1e-9
    counts, t = cells.counts[kept], middles[kept]
    # Each term is 0 at the end, and the last two are flat there, so the first two are the level and slope.
    terms = np.c_[np.ones(len(t)), t - 1, np.log(t) - (t - 1), (t - 1) ** 2]
    mean, covariance, expected = _regress(terms, counts, widths[kept])
    covariance = covariance[:2, :2] + np.diag([0, _SLOPE_DOUBT**2])
    return SteadyTrend(mean[:2], covariance, float(expit(_LOG_ODDS + _evidence(counts, expected, terms))))


def pace_since(cells: Cells, since: float) -> tuple[float, float]:
    """The slope of the log rate per span after the share `since` of it, and the slope's standard error.

    The whole record fixes the slope better, so it is used if it agrees.
    """
    recent, whole = _slope(cells, since), _slope(cells, 0)
    return whole if abs(whole[0] - recent[0]) < recent[1] else recent


def _slope(cells: Cells, since: float) -> tuple[float, float]:
    widths = np.diff(cells.edges)
    middles = cells.edges[1:] - widths / 2
    kept = middles >= min(since, middles[-1]) - 1e-9
    terms = np.c_[np.ones(len(widths)), middles - 1]
    mean, covariance, _ = _regress(terms[kept], cells.counts[kept], widths[kept])
    return float(mean[1]), float(np.sqrt(covariance[1, 1] * cells.dispersion))


def _regress(terms: Array, counts: Array, widths: Array) -> tuple[Array, Array, Array]:
    """The coefficients' posterior mode and covariance, and the fitted counts, by damped Newton steps."""
    precision = np.diag(_PRIOR_SD[: terms.shape[1]] ** -2)
    coefficients = np.r_[np.log((counts.sum() + 0.5) / widths.sum()), np.zeros(terms.shape[1] - 1)]
    for _ in range(60):
        expected = widths * np.exp(terms @ coefficients)
        covariance = np.linalg.inv((terms.T * expected) @ terms + precision)
        step = covariance @ (terms.T @ (counts - expected) - precision @ coefficients)
        change = np.abs(terms @ step).max()
        if change < 1e-8:
            break
        coefficients += step / max(1, change / 2)
    return coefficients, covariance, expected


def _evidence(counts: Array, expected: Array, terms: Array) -> float:
    """The log Bayes factor of Poisson scatter around the trend against negative binomial scatter."""
    shape = _WOBBLE**-2
    poisson = xlogy(counts, expected) - expected
    wobbly = (
        gammaln(counts + shape)
        - gammaln(shape)
        + xlogy(counts, expected / (expected + shape))
        - shape * np.log1p(expected / shape)
    )
    # The tighter view pays more for its fitted coefficients; else any four cells would look steady.
    tight, loose = (
        np.linalg.slogdet((terms.T * information) @ terms + np.diag(_PRIOR_SD**-2))[1]
        for information in (expected, expected / (1 + expected / shape))
    )
    return float((poisson - wobbly).sum() - (tight - loose) / 2)
