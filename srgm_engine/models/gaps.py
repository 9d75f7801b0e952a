"""Models in which the failure rate is constant between failures and drops at each one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import cast

import numpy as np

from srgm_engine.data import Array, FailureData, FailureTimes
from srgm_engine.models.axes import Axis, rate
from srgm_engine.models.base import Model, Parameter
from srgm_engine.models.classic import GOEL_OKUMOTO, MUSA_OKUMOTO
from srgm_engine.models.nhpp import Function, Mapper, Nhpp, NhppCurve


@dataclass(frozen=True, kw_only=True, eq=False)
class GapModel(Model):
    kinds: tuple[type, ...] = (FailureTimes,)
    # (failures so far, *parameters) -> the rate of the next gap.
    hazard: Function
    axis: Axis
    # (rate of the first gap, number of failures, axis value) -> parameters.
    publish: Mapper
    # The NHPP whose curve is this model's expected number of failures, and the maps between the two.
    twin: Nhpp
    to_twin: Mapper
    from_twin: Mapper

    def curve(self, *parameters: float) -> GapCurve:
        scale, b = self.to_twin(*parameters)
        return GapCurve(self.twin.id, float(scale), 1.0, (float(b),), self.id, parameters)


@dataclass(frozen=True)
class GapCurve(NhppCurve):
    gap_model: str
    parameters: tuple[float, ...]

    def hazard(self, data: FailureData, start: int, stop: int) -> Array:
        from srgm_engine.models import MODELS

        return cast(GapModel, MODELS[self.gap_model]).hazard(np.arange(start, stop), *self.parameters)

    def expected(self, data: FailureData, start: int, stop: int) -> Array:
        return self.hazard(data, start, stop) * np.diff(data.times[:stop], prepend=0.0)[start:]

    def log_likelihood(self, data: FailureData) -> float:
        """NaN if the model runs out of faults before the data do."""
        rates = self.hazard(data, 0, len(data) + 1)
        value = np.log(rates[:-1]).sum() - rates @ np.diff(data.times, prepend=0.0, append=data.end)
        return float(value) if np.isfinite(value) else np.nan


JELINSKI_MORANDA = GapModel(
    id="jelinski_moranda",
    name="Jelinski-Moranda",
    formula="gap i has rate φ(N−i+1)",
    citation="Jelinski and Moranda 1972",
    parameters=(Parameter("N", "faults at the start"), Parameter("phi", "failure rate per fault")),
    nests=("constant_rate",),
    hazard=lambda found, faults, phi: phi * np.maximum(faults - found, 0.0),
    axis=rate("N → ∞: a constant rate", "N → the failures seen: no faults remain", most=300, high=1e13),
    publish=lambda initial, n, found_per_left: ((faults := n + n / found_per_left), initial / faults),
    twin=GOEL_OKUMOTO,
    to_twin=lambda faults, phi: (faults, phi),
    from_twin=lambda a, b: (a, b),
)

MORANDA_GEOMETRIC = GapModel(
    id="moranda_geometric",
    name="Moranda geometric",
    formula="gap i has rate D·q^(i−1)",
    citation="Moranda 1975",
    parameters=(
        Parameter("D", "initial failure rate"),
        Parameter("q", "share of the rate left by a fix", (0, 1)),
    ),
    nests=("constant_rate",),
    hazard=lambda found, initial, q: initial * np.exp(found * np.log(q)),
    axis=Axis("q → 1: a constant rate", "q → 0", (0.1, 20), 1e-8, 300),
    publish=lambda initial, n, fall: (initial, np.exp(-fall / n)),
    # The inverse of the expected time of failure i, Σ 1/(D·q^(j−1)).
    twin=MUSA_OKUMOTO,
    to_twin=lambda initial, q: (-1 / np.log(q), initial * (1 - q) / q),
    from_twin=lambda a, b: (b / np.expm1(1 / a), np.exp(-1 / a)),
)
