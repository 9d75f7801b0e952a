"""The classic curves: perfect debugging, testing effort, and the unbounded baselines."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from srgm_engine.data import Array
from srgm_engine.models.axes import odds, power, rate
from srgm_engine.models.base import Parameter
from srgm_engine.models.nhpp import AT_ONCE, DETECTION, FAULTS, INFLECTION, STEADY, Nhpp
from srgm_engine.models.special import erlang, rise

CONSTANT_RATE = Nhpp(
    id="constant_rate",
    name="Constant rate",
    formula="a·t",
    citation="Homogeneous Poisson process",
    parameters=(Parameter("a", "failures per unit of time"),),
    shape=lambda x: x,
    log_slope=np.zeros_like,
    axes=(),
    publish=lambda scale, span: (scale / span,),
    finite=False,
)

GOEL_OKUMOTO = Nhpp(
    id="goel_okumoto",
    name="Goel-Okumoto",
    formula="a(1−E)",
    citation="Goel and Okumoto 1979",
    parameters=(FAULTS, DETECTION),
    nests=("constant_rate",),
    shape=lambda x, b: rise(b * x),
    log_slope=lambda x, b: np.log(b) - b * x,
    axes=(rate(STEADY, AT_ONCE),),
    publish=lambda scale, span, b: (scale, b / span),
    starts=1,
)

KAPUR_1 = replace(
    GOEL_OKUMOTO,
    id="kapur_1",
    name="Kapur 1",
    citation="Kapur, Pham, Anand and Yadav 2011",
    same_curve_as="goel_okumoto",
)

DELAYED_S = Nhpp(
    id="delayed_s",
    name="Delayed S-shaped",
    formula="a(1−(1+bt)E)",
    citation="Yamada, Ohba and Osaki 1983",
    parameters=(FAULTS, DETECTION),
    shape=lambda x, b: erlang(b * x),
    log_slope=lambda x, b: np.log(b * b * x) - b * x,
    axes=(rate("b → 0 and a → ∞: a rate that rises linearly", AT_ONCE),),
    publish=lambda scale, span, b: (scale, b / span),
    starts=1,
)

INFLECTION_S = Nhpp(
    id="inflection_s",
    name="Inflection S-shaped",
    formula="a(1−E)/(1+βE)",
    citation="Ohba 1984",
    parameters=(FAULTS, DETECTION, INFLECTION),
    nests=("goel_okumoto",),
    shape=lambda x, b, beta: rise(b * x) / (1 + beta * np.exp(-b * x)),
    log_slope=lambda x, b, beta: np.log(b * (1 + beta)) - b * x - 2 * np.log1p(beta * np.exp(-b * x)),
    axes=(
        rate(STEADY, AT_ONCE),
        odds("beta → 0: the Goel-Okumoto curve", "beta → ∞: exponential growth or a step", low=0),
    ),
    publish=lambda scale, span, b, beta: (scale, b / span, beta),
)


def _effort(x: Array, pace: Array, beta: Array) -> Array:
    # pace = γβ, which stays finite as β → 0.
    return rise(pace / beta * rise(beta * x))


def _log_effort_slope(x: Array, pace: Array, beta: Array) -> Array:
    return np.log(pace) - beta * x - pace / beta * rise(beta * x)


_EFFORT_PARAMETERS = (
    Parameter("a", "faults that unlimited effort would find"),
    Parameter("gamma", "total effort times the detection rate"),
    Parameter("beta", "rate at which effort is spent"),
)
_EFFORT_AXES = (
    rate("gamma → 0 and a → ∞: detection follows effort", "gamma → ∞"),
    rate("beta → 0 and gamma → ∞: effort never runs out", "beta → ∞"),
)

YAMADA_EXPONENTIAL = Nhpp(
    id="yamada_exponential",
    name="Yamada exponential effort",
    formula="a(1−exp(−γ(1−e^(−βt))))",
    citation="Yamada, Ohtera and Narihisa 1986",
    parameters=_EFFORT_PARAMETERS,
    nests=("goel_okumoto",),
    shape=_effort,
    log_slope=_log_effort_slope,
    axes=_EFFORT_AXES,
    publish=lambda scale, span, pace, beta: (scale, pace / beta, beta / span),
    internal=lambda a, gamma, beta: (a, gamma * beta, beta),
    starts=3,
)

YAMADA_RAYLEIGH = replace(
    YAMADA_EXPONENTIAL,
    id="yamada_rayleigh",
    name="Yamada Rayleigh effort",
    formula="a(1−exp(−γ(1−e^(−βt²/2))))",
    nests=(),
    shape=lambda x, pace, beta: _effort(x * x / 2, pace, beta),
    log_slope=lambda x, pace, beta: _log_effort_slope(x * x / 2, pace, beta) + np.log(x),
    axes=tuple(replace(axis, starts=(0.2, 1e3), high=1e18) for axis in _EFFORT_AXES),
    publish=lambda scale, span, pace, beta: (scale, pace / beta, beta / span**2),
)

MUSA_OKUMOTO = Nhpp(
    id="musa_okumoto",
    name="Musa-Okumoto logarithmic",
    formula="a·ln(1+bt)",
    citation="Musa and Okumoto 1984",
    parameters=(
        Parameter("a", "failures over which the rate falls by a factor e"),
        Parameter("b", "initial rate divided by a"),
    ),
    nests=("constant_rate",),
    shape=lambda x, b: np.log1p(b * x),
    log_slope=lambda x, b: np.log(b) - np.log1p(b * x),
    axes=(odds(STEADY, AT_ONCE),),
    publish=lambda scale, span, b: (scale, b / span),
    finite=False,
    starts=1,
)

POWER_LAW = Nhpp(
    id="power_law",
    name="Power law (Duane, Crow-AMSAA)",
    formula="a·t^b",
    citation="Duane 1964; Crow 1974",
    parameters=(Parameter("a", "failures by time 1"), Parameter("b", "exponent; below 1 means growth")),
    nests=("constant_rate",),
    shape=lambda x, b: np.exp(b * np.log(x)),
    log_slope=lambda x, b: np.log(b) + (b - 1) * np.log(x),
    axes=(power("b"),),
    publish=lambda scale, span, b: (scale / span**b, b),
    finite=False,
    starts=1,
)
