"""Two published curves that do not rise from zero. They are fitted for comparison and never forecast."""

from __future__ import annotations

import numpy as np

from srgm_engine.data import Array
from srgm_engine.models.axes import Axis, rate
from srgm_engine.models.base import Parameter
from srgm_engine.models.nhpp import AT_ONCE, DETECTION, FAULTS, Nhpp
from srgm_engine.models.special import erlang, ramp


def _dip(x: Array, b: Array) -> Array:
    u = np.minimum(b * x, 1e3)
    return u / b * (1 + u) * np.exp(-u)


def _dependency_slope(x: Array, b: Array, d: Array) -> Array:
    u = np.minimum(b * x, 1e3)
    return b * u * np.exp(-u) + d * np.exp(-u) * (u * u - u - 1)


PHAM_ZHANG_IFD = Nhpp(
    id="pham_zhang_ifd",
    name="Pham-Zhang fault dependency",
    formula="a−aE(1+(b+d)t+bdt²)",
    citation="Pham 2006",
    parameters=(FAULTS, DETECTION, Parameter("d", "fault dependency")),
    forecastable=False,
    nests=("delayed_s",),
    irregular="the intensity is negative near 0",
    shape=lambda x, b, d: erlang(b * x) - d * _dip(x, b),
    log_slope=lambda x, b, d: np.log(b * b * x * (1 + d * x) - d * (1 + b * x)) - b * x,
    slope=_dependency_slope,
    axes=(
        rate("b → 0 and a → ∞", AT_ONCE),
        Axis("d → 0: the delayed S curve", "m → 0 at the first observation", (0.05, 0.95), 0, 1 - 1e-9),
    ),
    # The likelihood needs m ≥ 0 at the first observation, so d is searched as a share of what that allows.
    chart=lambda first, b, share: (b, share * erlang(b * first) / (_dip(first, b) + 1e-300)),
    publish=lambda scale, span, b, d: (scale, b / span, d / span),
)


def _head_start(first: Array, gamma: Array, lead: Array) -> tuple[Array, Array]:
    # m₀/α: at most 1, beyond which the curve falls, and of the order of γ² as γ → 0.
    ratio = lead * gamma * gamma
    return gamma, ratio / (1 + ratio)


DEPENDENT_PARAMETER = Nhpp(
    id="dependent_parameter",
    name="Dependent parameter",
    formula="(1+γt)(m₀e^(−γt) + α(γt−1+e^(−γt)))",
    citation="Pham 2007",
    parameters=(
        Parameter("alpha", "scale of the fault content"),
        Parameter("gamma", "growth rate of content and detection"),
        Parameter("m0", "failures already found at time 0"),
    ),
    forecastable=False,
    irregular="the mean starts at m0 and curves upward",
    shape=lambda x, gamma, ratio: (1 + gamma * x) * (ramp(gamma * x) + ratio * np.exp(-gamma * x)),
    log_slope=lambda x, gamma, ratio: np.log(gamma * gamma * x * (2 - (1 + ratio) * np.exp(-gamma * x))),
    axes=(
        rate("gamma → 0 and alpha → ∞: a parabola", "gamma → ∞ and alpha → 0: a parabola"),
        Axis("m0 → 0", "m0 → alpha: any more and the mean would fall", (1e-4, 5), 0, 1e20, 1e-5),
    ),
    chart=_head_start,
    publish=lambda scale, span, gamma, ratio: (scale, gamma / span, scale * ratio),
    internal=lambda alpha, gamma, m0: (alpha, gamma, m0 / alpha),
    finite=False,
    seeds=lambda onset: [(0, np.geomspace(1e-6, 5, 16))],
)
