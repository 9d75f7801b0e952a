"""Normal and Gumbel laws, applied to ln t or truncated at t = 0.

Their best location often runs off to infinity. So each is searched in terms that stay finite there,
and its shape is taken relative to a point within the data.
"""

from __future__ import annotations

from math import inf

import numpy as np

from srgm_engine.data import Array
from srgm_engine.models.axes import STEEPEST, Axis, odds, rate
from srgm_engine.models.base import Parameter
from srgm_engine.models.nhpp import FAULTS, Nhpp
from srgm_engine.models.special import bell_area, log_bell, rise

_PARAMETERS = (FAULTS, Parameter("mu", "location", (-inf, inf)), Parameter("sigma", "scale"))
_GUMBEL_SOURCE = "Ohishi, Okamura and Dohi 2009"
_NORMAL_SOURCE = "Okamura, Dohi and Osaki 2013"
_EXPONENTIAL = "mu → −∞: the Goel-Okumoto curve"
_FAR = np.array([1e100])


def _log_normal(x: Array, slope: Array, bend: Array) -> Array:
    # The density of y = ln x is proportional to exp(slope·y − bend·y²/2).
    whole, part = bell_area(np.minimum(np.log(x), _FAR), slope, bend, np.minimum(slope / bend, 0))
    return whole + part


LOG_NORMAL = Nhpp(
    id="log_normal",
    name="Log-normal",
    formula="a·Φ((ln t−μ)/σ)",
    citation=_NORMAL_SOURCE,
    parameters=_PARAMETERS,
    nests=("power_law",),
    shape=_log_normal,
    log_slope=lambda x, slope, bend: (
        log_bell(np.log(x), slope, bend, np.minimum(slope / bend, 0)) - np.log(x)
    ),
    axes=(
        Axis("mu → −∞", "mu → ∞", (-10, 3), -1e8, 1e8, 0.5),
        Axis("sigma → ∞, mu → ∞ and a → ∞: the power law", "sigma → 0", (0.02, 10), 1e-9, 1e8, 0.1),
    ),
    publish=lambda scale, span, slope, bend: (
        scale * _log_normal(np.array([inf]), slope, bend),
        slope / bend + np.log(span),
        bend**-0.5,
    ),
    internal=lambda a, mu, sigma: (
        a / _log_normal(np.array([inf]), mu / sigma**2, sigma**-2),
        mu / sigma**2,
        sigma**-2,
    ),
)


def _truncated_normal(x: Array, slope: Array, bend: Array) -> Array:
    peak = np.minimum(np.maximum(slope / bend, 0), 1)
    whole, part = bell_area(np.minimum(x, _FAR), slope, bend, peak)
    # With the mode left of 0, the area is the difference of two right tails.
    area = np.where(slope < 0, 0.0, whole) + (part - bell_area(np.zeros(1), slope, bend, peak)[1])
    # Close to 0 that difference cancels, while the midpoint rule is as good as exact.
    near = x * (np.abs(slope) + np.sqrt(bend)) < 2e-4
    return np.where(near, x * np.exp(_normal_log_slope(x / 2, slope, bend)), area) if near.any() else area


def _normal_log_slope(x: Array, slope: Array, bend: Array) -> Array:
    return log_bell(x, slope, bend, np.minimum(np.maximum(slope / bend, 0), 1))


TRUNCATED_NORMAL = Nhpp(
    id="truncated_normal",
    name="Truncated normal",
    formula="a(F(t)−F(0))/(1−F(0)), F = Φ((t−μ)/σ)",
    citation=_NORMAL_SOURCE,
    parameters=_PARAMETERS,
    nests=("goel_okumoto",),
    shape=_truncated_normal,
    log_slope=_normal_log_slope,
    axes=(
        Axis("mu → −∞", "mu → ∞", (-10, 30), -1e9, 1e9),
        Axis("sigma → ∞: an exponential rate", "sigma → 0", (0.3, 100), 1e-8, 1e12, 3),
    ),
    publish=lambda scale, span, slope, bend: (
        scale * _truncated_normal(_FAR, slope, bend),
        slope / bend * span,
        span * bend**-0.5,
    ),
    internal=lambda a, mu, sigma: (
        a / _truncated_normal(_FAR, mu / sigma**2, sigma**-2),
        mu / sigma**2,
        sigma**-2,
    ),
)

LOG_GUMBEL_MAX = Nhpp(
    id="log_gumbel_max",
    name="Log Gumbel (maximum)",
    formula="a·exp(−e^(−(ln t−μ)/σ))",
    citation=_GUMBEL_SOURCE,
    parameters=_PARAMETERS,
    nests=("power_law",),
    shape=lambda x, c, k: np.exp(-c * np.expm1(-k * np.log(x))),
    log_slope=lambda x, c, k: np.log(c * k) - (k + 1) * np.log(x) - c * np.expm1(-k * np.log(x)),
    axes=(
        odds("mu → ∞", "mu → −∞ or sigma → 0: a step", most=1e3, low=1e-3),
        Axis("sigma → ∞, mu → ∞ and a → ∞: the power law", "sigma → 0", (0.03, 4), high=1e3, knee=0.1),
    ),
    chart=lambda first, flatness, k: (1 / (flatness * k), k),
    publish=lambda scale, span, c, k: (scale * np.exp(c), np.log(c) / k + np.log(span), 1 / k),
    internal=lambda a, mu, sigma: (a * np.exp(-np.exp(mu / sigma)), np.exp(mu / sigma), 1 / sigma),
)


def _log_gumbel_cdf(x: Array, c: Array, b: Array) -> Array:
    """ln F(x) − ln F(1) = c(e^(−b) − e^(−bx))."""
    return c * np.sign(x - 1) * np.exp(-b * np.minimum(x, 1)) * rise(b * np.abs(x - 1))


def _gumbel_max(x: Array, c: Array, b: Array) -> Array:
    return np.exp(_log_gumbel_cdf(x, c, b)) * rise(c * rise(b * x))


TRUNCATED_GUMBEL_MAX = Nhpp(
    id="truncated_gumbel_max",
    name="Truncated Gumbel (maximum)",
    formula="a(F(t)−F(0))/(1−F(0)), F = exp(−e^(−(t−μ)/σ))",
    citation=_GUMBEL_SOURCE,
    parameters=_PARAMETERS,
    nests=("goel_okumoto",),
    shape=_gumbel_max,
    log_slope=lambda x, c, b: np.log(c * b) - b * x + _log_gumbel_cdf(x, c, b),
    axes=(
        odds(_EXPONENTIAL, "mu/sigma → ∞: a step"),
        rate("sigma → ∞ and a → ∞: a rising rate", "sigma → 0"),
    ),
    chart=lambda first, pace, b: (pace / b, b),
    publish=lambda scale, span, c, b: (scale * _gumbel_max(_FAR, c, b), span * np.log(c) / b, span / b),
    internal=lambda a, mu, sigma: (
        a / _gumbel_max(_FAR, np.exp(mu / sigma), 1 / sigma),
        np.exp(mu / sigma),
        1 / sigma,
    ),
)


def _gompertz_clock(x: Array, log_c: Array, b: Array) -> Array:
    return np.exp(log_c + b * x) * rise(b * x)


TRUNCATED_GUMBEL_MIN = Nhpp(
    id="truncated_gumbel_min",
    name="Truncated Gumbel (minimum)",
    formula="a(F(t)−F(0))/(1−F(0)), F = 1−exp(−e^((t−μ)/σ))",
    citation=_GUMBEL_SOURCE,
    parameters=_PARAMETERS,
    nests=("goel_okumoto",),
    shape=lambda x, log_c, b: rise(_gompertz_clock(x, log_c, b)),
    log_slope=lambda x, log_c, b: log_c + np.log(b) + b * x - _gompertz_clock(x, log_c, b),
    axes=(
        odds("mu → ∞ and a → ∞: a rising rate", "sigma → 0: a step", most=1e3),
        rate("sigma → ∞ and " + _EXPONENTIAL, "sigma → 0", most=20, high=STEEPEST),
    ),
    chart=lambda first, reach, b: (np.log(reach / np.expm1(b)), b),
    publish=lambda scale, span, log_c, b: (scale, -span * log_c / b, span / b),
    internal=lambda a, mu, sigma: (a, -mu / sigma, 1 / sigma),
)
