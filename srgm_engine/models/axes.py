"""Search coordinates. Each axis is bounded, and each of its ends is a named limit of the model."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from srgm_engine.data import Array

# Stands in for 0 where a formula divides by the value: near enough to the limit for any likelihood.
TINY = 1e-9
# The largest exponent in any formula, with room left below overflow at 709.
STEEPEST = 600.0
VAST = float(np.exp(STEEPEST))


@dataclass(frozen=True)
class Axis:
    """One searched quantity, with the observed span as the unit of time.

    The coordinate is asinh(value / knee): linear near 0, so that a limit there is reached in a few
    steps, and logarithmic beyond. A `double` axis applies that to ln(1 + value), for a quantity such
    as e^(b·t) whose logarithm trades off against a rate.
    """

    low_limit: str
    high_limit: str
    starts: tuple[float, float]
    low: float = TINY
    high: float = 1e9
    knee: float = 1.0
    growth: Literal["single", "double"] = "single"

    def value(self, z: Array) -> Array:
        value = np.sinh(z) if self.knee == 1 else self.knee * np.sinh(z)
        return np.expm1(value) if self.growth == "double" else value

    def coordinate(self, value: ArrayLike) -> Array:
        value = np.clip(np.asarray(value), self.low, self.high)
        return np.arcsinh((np.log1p(value) if self.growth == "double" else value) / self.knee)

    @cached_property
    def ends(self) -> Array:
        """The coordinates of the low end, the range of the starts, and the high end."""
        return self.coordinate([self.low, *self.starts, self.high])


def grid(*values: ArrayLike) -> list[Array]:
    """Every combination of the values, as one flat array for each argument."""
    return [column.ravel() for column in np.meshgrid(*(np.asarray(v, dtype=float) for v in values))]


def rate(low_limit: str, high_limit: str = "b → ∞", *, most: float = 60.0, high: float = 1e9) -> Axis:
    """A rate per span, with starts up to `most`."""
    return Axis(low_limit, high_limit, (0.1, most), high=high)


def power(name: str, *, high: float = 1e3) -> Axis:
    """An exponent of time."""
    return Axis(f"{name} → 0", f"{name} → ∞", (0.3, 8.0), low=1e-6, high=high, knee=0.1)


def odds(low_limit: str, high_limit: str, *, most: float = 1e8, low: float = TINY) -> Axis:
    """A factor that places a turning point, and so grows exponentially with the steepness."""
    return Axis(low_limit, high_limit, (0.1, most), low=low, high=VAST, growth="double")
