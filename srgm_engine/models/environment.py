"""Curves with a learning detection rate or a random operating environment, in identifiable form.

Most are an outer law applied to an inner clock. The search holds the clock's reading at the end of the
data (`reach`) apart from the clock's shape, so that each limit lies at the end of one axis.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from srgm_engine.data import Array
from srgm_engine.models.axes import STEEPEST, TINY, VAST, Axis, odds, power, rate
from srgm_engine.models.base import Parameter
from srgm_engine.models.distributions import WEIBULL
from srgm_engine.models.nhpp import DETECTION, FAULTS, INFLECTION, Nhpp
from srgm_engine.models.special import learning, log_ramp, rise, softplus

_TOTAL = Parameter("N", "expected total faults")
_LEARNING_RATE = rate("b → 0: no learning", "b → ∞: detection starts abruptly", most=500)


def _delay(name: str) -> Axis:
    return odds(f"{name} → 0: no learning", f"{name} → ∞: detection grows exponentially", most=1e30, low=0)


def _reach(low_limit: str, high_limit: str) -> Axis:
    return odds(low_limit, high_limit, most=30)


def _log_learning_slope(x: Array, b: Array, beta: Array, k: Array) -> Array:
    return np.log(k * b) - np.log1p(beta * np.exp(-b * x))


ZHANG_TENG_PHAM = Nhpp(
    id="zhang_teng_pham",
    name="Zhang-Teng-Pham",
    formula="a(1−((1+α)E/(1+αE))^k)",
    citation="Zhang, Teng and Pham 2003",
    parameters=(FAULTS, DETECTION, replace(INFLECTION, name="alpha"), Parameter("k", "net removal exponent")),
    nests=("kapur_2", "truncated_gumbel_min"),
    shape=lambda x, b, beta, k: rise(k * learning(b * x, beta)),
    log_slope=lambda x, b, beta, k: _log_learning_slope(x, b, beta, k) - k * learning(b * x, beta),
    axes=(_LEARNING_RATE, _delay("alpha"), _reach("k → 0 and a → ∞: faults never run out", "k → ∞")),
    chart=lambda first, b, beta, reach: (b, beta, reach / learning(b, beta)),
    publish=lambda scale, span, b, beta, k: (scale, b / span, beta, k),
    seeds=lambda onset: [(1.01 * STEEPEST / onset, VAST, np.geomspace(0.1, 30, 6))],
    starts=5,
)

KAPUR_2 = replace(
    ZHANG_TENG_PHAM,
    id="kapur_2",
    name="Kapur 2",
    formula="a(1−((1+β)E/(1+βE))^k)",
    citation="Kapur, Pham, Anand and Yadav 2011",
    parameters=(FAULTS, DETECTION, INFLECTION, Parameter("k", "net removal efficiency", (0.0, 1.0))),
    same_curve_as="zhang_teng_pham",
    nests=("inflection_s",),
    axes=(
        _LEARNING_RATE,
        _delay("beta"),
        Axis(
            "k → 0 and a → ∞: faults never run out",
            "k → 1: the inflection S curve",
            (1e-3, 1),
            1e-14,
            1,
            3e-3,
        ),
    ),
    chart=Nhpp.chart,
    seeds=lambda onset: [(1.01 * STEEPEST / onset, VAST, np.geomspace(0.1, 30, 6) * onset / STEEPEST)],
)

THREE_PARAMETER = Nhpp(
    id="three_parameter",
    name="Three-parameter detection rate",
    formula="N(1−1/(1−k·ln((1+c)E/(1+cE))))",
    citation="Song, Chang and Pham 2017a",
    parameters=(
        _TOTAL,
        DETECTION,
        replace(INFLECTION, name="c"),
        Parameter("k", "severity of the environment"),
    ),
    shape=lambda x, b, c, k: 1 / (1 + 1 / (k * learning(b * x, c))),
    log_slope=lambda x, b, c, k: _log_learning_slope(x, b, c, k) - 2 * np.log1p(k * learning(b * x, c)),
    nests=("constant_rate",),
    axes=(_LEARNING_RATE, _delay("c"), _reach("k → 0 and N → ∞: faults never run out", "k → ∞")),
    chart=ZHANG_TENG_PHAM.chart,
    publish=ZHANG_TENG_PHAM.publish,
    seeds=ZHANG_TENG_PHAM.seeds,
    starts=5,
)


def _coverage_log_slope(x: Array, log_s: Array, b: Array, alpha: Array) -> Array:
    inner = log_s + b * np.log(x)
    return np.log(alpha * b) - np.log(x) + inner - (alpha + 1) * softplus(inner)


TESTING_COVERAGE = Nhpp(
    id="testing_coverage",
    name="Testing coverage",
    formula="N(1−(1+(at)^b)^(−α))",
    citation="Chang, Pham, Lee and Song 2014",
    parameters=(
        _TOTAL,
        Parameter("a", "rate of coverage"),
        Parameter("b", "shape of coverage"),
        Parameter("alpha", "shape of the environment's gamma law"),
    ),
    nests=("weibull", "log_logistic", "pareto"),
    shape=lambda x, log_s, b, alpha: rise(alpha * softplus(log_s + b * np.log(x))),
    log_slope=_coverage_log_slope,
    axes=(
        odds("a → 0 and alpha → ∞: the Weibull curve", "(at)^b → ∞: detection starts abruptly", most=1e30),
        replace(power("b"), starts=(0.3, 30)),
        _reach("alpha → 0 and N → ∞: faults never run out", "alpha → ∞"),
    ),
    chart=lambda first, s, b, reach: (np.log(s), b, reach / np.log1p(s)),
    publish=lambda scale, span, log_s, b, alpha: (scale, np.exp(log_s / b) / span, b, alpha),
    internal=lambda total, a, b, alpha: (total, b * np.log(a), b, alpha),
    embeds=((WEIBULL, lambda c, k: (0, k, c)),),
    starts=4,
)


def _song_log_shape(x: Array, a: Array, beta: Array, alpha: Array) -> Array:
    """Relative to x = 1, because the published form underflows as β → ∞."""
    return alpha * (np.log1p(beta / log_ramp(a)) - np.log1p(beta / log_ramp(a * x)))


def _song_log_slope(x: Array, a: Array, beta: Array, alpha: Array) -> Array:
    x = np.maximum(x, 1e-100)
    clock = log_ramp(a * x)
    pace = alpha * a * a * x / ((1 + a * x) * clock * (1 + clock / beta))
    return _song_log_shape(x, a, beta, alpha) + np.log(pace)


SONG_CHANG_PHAM = Nhpp(
    id="song_chang_pham",
    name="Song-Chang-Pham",
    formula="N(1−β/(β+at−ln(1+at)))^α",
    citation="Song, Chang and Pham 2017b",
    parameters=(
        _TOTAL,
        Parameter("a", "rate at which detection matures"),
        Parameter("alpha", "shape of the environment's law"),
        Parameter("beta", "scale of the environment's law"),
    ),
    nests=("power_law",),
    shape=lambda x, a, beta, alpha: np.exp(_song_log_shape(x, a, beta, alpha)),
    log_slope=_song_log_slope,
    axes=(
        Axis("a → 0 and beta → 0", "a → ∞ and beta → ∞", (0.2, 3e3), high=1e14),
        Axis("beta → ∞ and N → ∞: faults never run out", "beta → 0", (0.1, 1e3), high=1e18),
        Axis("alpha → ∞ and beta → 0", "alpha → 0", (0.05, 8), TINY, 1e6, 0.3),
    ),
    chart=lambda first, a, reach, spread: (a, log_ramp(a) * spread / reach, 1 / spread),
    publish=lambda scale, span, a, beta, alpha: (
        scale * (1 + beta / log_ramp(a)) ** alpha,
        a / span,
        alpha,
        beta,
    ),
    internal=lambda total, a, alpha, beta: (
        total * (1 + beta / log_ramp(a)) ** -alpha,
        a,
        beta,
        alpha,
    ),
    starts=4,
)
