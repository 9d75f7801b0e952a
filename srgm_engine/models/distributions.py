"""A finite number of faults, each found at a time drawn from one probability law: m(t) = a·F(t)."""

from __future__ import annotations

import numpy as np
from scipy.special import gammaln

from srgm_engine.data import Array
from srgm_engine.models.axes import odds, power, rate
from srgm_engine.models.base import Parameter
from srgm_engine.models.classic import GOEL_OKUMOTO
from srgm_engine.models.nhpp import FAULTS, Nhpp
from srgm_engine.models.special import log_gamma_cdf, rise, softplus

_SHAPE = Parameter("k", "shape")
_SCALE = Parameter("s", "time scale")
_POWER_AXES = (odds("s → ∞ and a → ∞: the power law", "s → 0 or k → ∞: a step"), power("k"))

WEIBULL = Nhpp(
    id="weibull",
    name="Weibull",
    formula="a(1−exp(−(t/s)^k))",
    citation="Goel 1985",
    parameters=(FAULTS, _SHAPE, _SCALE),
    nests=("goel_okumoto", "power_law"),
    shape=lambda x, log_c, k: rise(np.exp(log_c + k * np.log(x))),
    log_slope=lambda x, log_c, k: np.log(k) + log_c + (k - 1) * np.log(x) - np.exp(log_c + k * np.log(x)),
    axes=_POWER_AXES,
    chart=lambda first, c, k: (np.log(c), k),
    publish=lambda scale, span, log_c, k: (scale, k, span * np.exp(-log_c / k)),
    internal=lambda a, k, s: (a, -k * np.log(s), k),
)


def _log_logistic_log_slope(x: Array, log_c: Array, k: Array) -> Array:
    inner = log_c + k * np.log(x)
    return np.log(k) - np.log(x) + inner - 2 * softplus(inner)


LOG_LOGISTIC = Nhpp(
    id="log_logistic",
    name="Log-logistic",
    formula="a/(1+(t/s)^(−k))",
    citation="Gokhale and Trivedi 1998",
    parameters=(FAULTS, _SHAPE, _SCALE),
    nests=("power_law",),
    shape=lambda x, log_c, k: 1 / (1 + np.exp(-log_c - k * np.log(x))),
    log_slope=_log_logistic_log_slope,
    axes=_POWER_AXES,
    chart=WEIBULL.chart,
    publish=WEIBULL.publish,
    internal=WEIBULL.internal,
)

GAMMA = Nhpp(
    id="gamma",
    name="Gamma",
    formula="a·P(k, bt)",
    citation="Yamada, Ohba and Osaki 1983, with a free shape",
    parameters=(FAULTS, _SHAPE, Parameter("b", "rate")),
    nests=("goel_okumoto", "delayed_s", "power_law"),
    shape=lambda x, k, b: np.exp(log_gamma_cdf(k, b * x) - log_gamma_cdf(k, b)),
    log_slope=lambda x, k, b: (
        (k * np.log(b) - gammaln(k) - log_gamma_cdf(k, b)) + (k - 1) * np.log(x) - b * x
    ),
    axes=(power("k", high=1e5), rate("b → 0 and a → ∞: the power law")),
    publish=lambda scale, span, k, b: (scale * np.exp(-log_gamma_cdf(k, b)), k, b / span),
    internal=lambda a, k, b: (a * np.exp(log_gamma_cdf(k, b)), k, b),
)

PARETO = Nhpp(
    id="pareto",
    name="Pareto",
    formula="a(1−(s/(s+t))^k)",
    citation="Littlewood 1984",
    parameters=(FAULTS, _SHAPE, _SCALE),
    nests=("goel_okumoto", "musa_okumoto"),
    shape=lambda x, k, b: rise(k * np.log1p(b * x)),
    log_slope=lambda x, k, b: np.log(k * b) - (k + 1) * np.log1p(b * x),
    axes=(
        odds("s → ∞ and k → ∞: the Goel-Okumoto curve", "s → 0", most=1e4),
        odds("k → 0 and a → ∞: the Musa-Okumoto curve", "k → ∞", most=30),
    ),
    chart=lambda first, b, reach: (reach / np.log1p(b), b),
    publish=lambda scale, span, k, b: (scale, k, span / b),
    internal=lambda a, k, s: (a, k, 1 / s),
    embeds=((GOEL_OKUMOTO, lambda b: (0, b)),),
)
