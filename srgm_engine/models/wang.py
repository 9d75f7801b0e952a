"""Wang's model: faults are introduced along a Weibull curve F, and each is then found at rate b.

m′ = b(A − m) gives m = C(1−E) + a·b∫e^(−b(t−s))F(s)ds, which has no closed form.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from srgm_engine.data import Array
from srgm_engine.models.axes import Axis, odds, power, rate
from srgm_engine.models.base import Parameter
from srgm_engine.models.nhpp import DETECTION, Nhpp
from srgm_engine.models.special import rise

# Knots lie at (j/cells)^7, so they crowd towards 0, where F is not smooth.
_CROWDING = 7
_FAR = 1e7
_SHARPEST = 50.0


def _cell(width: Array, start: Array, middle: Array, end: Array, b: Array) -> Array:
    """∫e^(−b(end−s))·source(s)ds over one cell, from ln source at its ends and middle.

    Exact where ln source is straight, for any b, and corrected for its bend.
    """
    decayed = start - b * width
    z = np.abs(end - decayed) + 1e-12
    wide = np.maximum(z, 0.02)
    centrality = (2 / rise(wide) - 1 - 2 / wide) / wide
    bend = np.minimum((4 * middle - 2 * (start + end)) * centrality, 2.0)
    return np.exp(np.maximum(decayed, end) + bend) * rise(z) / z * width


def _convolve(
    log_source: Callable[[Array], Array], head: Callable[[Array], Array], x: Array, b: Array, cells: int
) -> Array:
    """∫e^(−b(x−s))·source(s)ds from 0 to x. `head` is that integral for x close to 0."""
    last = int(cells * np.nanmax(x, initial=1.0) ** (1 / _CROWDING)) + 1
    knots = (np.arange(4 + cells // 30, last + 1) / cells) ** _CROWDING
    widths, at_knots = np.diff(knots), log_source(knots)
    held = np.empty_like(at_knots)
    held[..., :1] = head(knots[:1])
    held[..., 1:] = _cell(
        widths, at_knots[..., :-1], log_source(knots[1:] - widths / 2), at_knots[..., 1:], b
    )
    # held[j] += decay[j]·held[j−1] for all j, in log₂ passes.
    decay, shift = np.exp(-b * widths), 1
    while shift < len(knots):
        held[..., shift:] += decay * held[..., :-shift]
        decay, shift = decay[..., shift:] * decay[..., :-shift], 2 * shift
    inside = np.maximum(x, knots[0])
    below = np.searchsorted(knots, inside, side="right") - 1
    flat = below + len(knots) * np.arange(b.size).reshape(b.shape)
    width = inside - knots[below]
    rest = _cell(width, at_knots.take(flat), log_source(inside - width / 2), log_source(inside), b)
    result = held.take(flat) * np.exp(-b * width) + rest
    early = x < knots[0]
    return np.where(early, head(x), result) if early.any() else result


def _introduced(s: Array, log_alpha: Array, d: Array) -> Array:
    return rise(np.exp(np.maximum(log_alpha + d * np.log(s), -700.0)))


def _shape(x: Array, b: Array, ratio: Array, log_alpha: Array, d: Array, cells: int = 160) -> Array:
    cdf = partial(_introduced, log_alpha=log_alpha, d=d)
    found = b * _convolve(
        lambda s: np.log(cdf(s)), lambda s: cdf(s) * rise(b * s / (1 + d)) / b, np.minimum(x, _FAR), b, cells
    )
    if (x > _FAR).any():
        found = np.where(x > _FAR, np.maximum(found, cdf(x) * rise(b * x / (1 + d))), found)
    return rise(b * x) + ratio * found


def _log_slope(x: Array, b: Array, ratio: Array, log_alpha: Array, d: Array, cells: int = 160) -> Array:
    def log_density(s: Array) -> Array:
        inner = log_alpha + d * np.log(s)
        return np.log(d) - np.log(s) + inner - np.exp(np.minimum(inner, 7.0))

    waiting = _convolve(
        log_density, partial(_introduced, log_alpha=log_alpha, d=d), np.minimum(x, _FAR), b, cells
    )
    return np.log(b * (np.exp(-b * x) + ratio * waiting))


def _sudden_arrivals(onset: Array) -> list[tuple[Array | float, ...]]:
    """A second wave of faults may start anywhere, and each place is an optimum of its own."""
    families: list[tuple[Array | float, ...]] = []
    for places in np.geomspace(0.02, 0.25, 8), np.linspace(0.3, 0.65, 8), np.linspace(0.7, 1.02, 8):
        b, new, place = (grid.ravel() for grid in np.meshgrid([1.0, 6.0], [0.3, 2.0], places))
        families.append((b, new, place**-_SHARPEST, _SHARPEST))
    return families


WANG_WEIBULL = Nhpp(
    id="wang_weibull",
    name="Wang Weibull fault introduction",
    formula="m′ = b(C + a(1−exp(−αt^d)) − m), m(0) = 0",
    citation="Wang, Zhang, Mi, Guo and Li 2019",
    parameters=(
        Parameter("a", "faults introduced in all"),
        DETECTION,
        Parameter("alpha", "rate of the Weibull law of introduction"),
        Parameter("d", "shape of that law"),
        Parameter("C", "faults at the start"),
    ),
    nests=("yamada_imperfect_2", "weibull"),
    shape=_shape,
    log_slope=_log_slope,
    sketch=(partial(_shape, cells=48), partial(_log_slope, cells=48)),
    axes=(
        rate("b → 0", "b → ∞: faults are found as they arrive", most=1e3, high=1e8),
        Axis("a → 0: no faults are introduced", "C → 0: all faults are introduced", (0.1, 100), 0, 1e12, 0.1),
        odds("alpha → 0 and a → ∞: faults are introduced without end", "alpha → ∞"),
        replace(power("d", high=_SHARPEST), starts=(0.4, 20)),
    ),
    chart=lambda first, b, new, alpha, d: (b, new / rise(alpha), np.log(alpha), d),
    publish=lambda c, span, b, ratio, log_alpha, d: (
        c * ratio,
        b / span,
        np.exp(log_alpha - d * np.log(span)),
        d,
        c,
    ),
    internal=lambda a, b, alpha, d, c: (max(c, 1e-100), b, a / max(c, 1e-100), np.log(alpha), d),
    seeds=_sudden_arrivals,
    starts=4,
)
