"""The cost-optimal release time of Song, Chang and Pham (2017)."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, replace

import numpy as np
from numpy.typing import ArrayLike

from srgm_engine.data import Array, FailureData
from srgm_engine.fitting import FitResult, Fits, fit
from srgm_engine.models import MODELS
from srgm_engine.ranking import rank

Curve = Callable[[Array], Array]

# The curves that are derived for an uncertain operating environment.
FIELD_MODELS = ("song_chang_pham", "three_parameter", "testing_coverage")
_SIGHT = 20  # in spans; matters only when testing costs next to nothing
_VARIED = ("warranty_length", "setup", "testing", "removal", "risk", "warranty")
_FACTORS = (0.25, 0.5, 1.0, 2.0, 4.0)


@dataclass(frozen=True)
class Costs:
    """Money in any one currency; times in the unit of the data."""

    setup: float  # C0
    testing: float  # C1, per unit of time
    removal: float  # C2, per unit of time spent removing a fault in testing
    risk: float  # C3, the loss if the product fails within the mission time
    warranty: float  # C4, per unit of time spent removing a fault under warranty
    warranty_length: float  # T_w
    mission_time: float  # x
    removal_time: float  # μ_y
    warranty_removal_time: float  # μ_w

    def __post_init__(self) -> None:
        for item in fields(self):
            value = getattr(self, item.name)
            if not (math.isfinite(value) and value >= 0):
                raise ValueError(f"{item.name} must be a number, 0 or more, not {value!r}")


@dataclass(frozen=True)
class Sensitivity:
    """The optimum with one parameter changed to `value`."""

    parameter: str
    value: float
    release_time: float
    cost: float


@dataclass(frozen=True)
class CostPlan:
    setting: str  # "test", "field" or "test_then_field"
    models: str
    release_time: float
    cost: float
    note: str
    times: Array = field(compare=False, repr=False)
    costs: Array = field(compare=False, repr=False)
    sensitivity: tuple[Sensitivity, ...] = field(repr=False)


def expected_cost(times: ArrayLike, costs: Costs, in_test: Curve, in_field: Curve) -> Array:
    """C(T) = C0 + C1·T + C2·m1(T)·μ_y + C3·(1 − R(x|T)) + C4·(m2(T+T_w) − m1(T))·μ_w, with R on m2."""
    times = np.asarray(times, dtype=float)
    with np.errstate(over="ignore", invalid="ignore"):
        removed = in_test(times)
        unreliability = -np.expm1(in_field(times) - in_field(times + costs.mission_time))
        # Two curves can cross, and a negative number of warranty faults would be an income.
        under_warranty = np.maximum(in_field(times + costs.warranty_length) - removed, 0)
        total = (
            costs.setup
            + costs.testing * times
            + costs.removal * costs.removal_time * removed
            + costs.risk * unreliability
            + costs.warranty * costs.warranty_removal_time * under_warranty
        )
    return np.where(np.isnan(total), np.inf, total)


def optimal_release(
    costs: Costs, in_test: Curve, in_field: Curve, earliest: float, latest: float
) -> tuple[float, float]:
    """The time and cost of the global minimum between `earliest` and `latest`."""
    if costs.testing:
        # Beyond this, the testing alone costs more than releasing at once.
        at_once = float(expected_cost([earliest], costs, in_test, in_field)[0])
        latest = min(latest, max(earliest, (at_once - costs.setup) / costs.testing))
    times = earliest + (latest - earliest) * np.linspace(0, 1, 400) ** 2
    values = expected_cost(times, costs, in_test, in_field)
    padded = np.r_[np.inf, values, np.inf]
    dips = np.flatnonzero((values <= padded[:-2]) & (values <= padded[2:]))
    optima = []
    for dip in dips[np.argsort(values[dips], kind="stable")[:3]]:
        grid, best = times, int(dip)
        for _ in range(3):
            grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], 41)
            refined = expected_cost(grid, costs, in_test, in_field)
            best = int(refined.argmin())
        optima.append((float(refined[best]), float(grid[best])))
    cost, time = min(optima)
    return time, cost


def plan_costs(
    data: FailureData,
    fits: Fits,
    costs: Costs,
    *,
    test_model: str | None = None,
    field_model: str | None = None,
) -> list[CostPlan]:
    """A plan for each setting whose curves were fitted. A model not named is the best ranked of its kind."""
    ranked = [r.model for r in rank(data, fits) if r.rank and MODELS[r.model].forecastable]
    tested = _curve(data, fits, test_model, [model for model in ranked if model not in FIELD_MODELS])
    fielded = _curve(data, fits, field_model, [model for model in ranked if model in FIELD_MODELS])
    settings = {"test": (tested, tested), "field": (fielded, fielded), "test_then_field": (tested, fielded)}
    plans = [
        _plan(name, first, second, data, costs)
        for name, (first, second) in settings.items()
        if first and second
    ]
    return [plan for plan in plans if np.isfinite(plan.costs).all()]


def _curve(data: FailureData, fits: Fits, named: str | None, ranked: list[str]) -> FitResult | None:
    """The fit to all the data of the model named, or else of the best ranked; None if that is no use."""
    if named is not None and named not in MODELS:
        raise ValueError(f"there is no model named {named!r}")
    model = named or next(iter(ranked), None)
    if model is None:
        return None
    result = fits.get((model, 1.0)) or fit(model, data)
    return None if result.status == "failed" else result


def _plan(setting: str, first: FitResult, second: FitResult, data: FailureData, costs: Costs) -> CostPlan:
    in_test, in_field = first.mean, second.mean
    latest = (1 + _SIGHT) * data.end
    time, cost = optimal_release(costs, in_test, in_field, data.end, latest)
    times = np.union1d(np.linspace(data.end, data.end + max(data.end, 2 * (time - data.end)), 120), [time])
    sensitivity = tuple(
        Sensitivity(
            name,
            value,
            *optimal_release(replace(costs, **{name: value}), in_test, in_field, data.end, latest),
        )
        for name in _VARIED
        for value in sorted({factor * getattr(costs, name) for factor in _FACTORS})
    )
    return CostPlan(
        setting=setting,
        models=first.model
        if first.model == second.model
        else f"{first.model} in test, {second.model} in the field",
        release_time=time,
        cost=cost,
        note=" ".join(_notes(time, data.end, latest, costs, in_test, in_field)),
        times=times,
        costs=expected_cost(times, costs, in_test, in_field),
        sensitivity=sensitivity,
    )


def _notes(
    time: float, now: float, latest: float, costs: Costs, in_test: Curve, in_field: Curve
) -> Iterator[str]:
    # Clipped, because a rising curve may overflow.
    coming, later = np.diff(in_field(now * np.array([1, 1.5, 2])).clip(max=[1e100, 1e200, 1e300]))
    if time == now and later > 0.99 * coming > 0:
        yield "The curve shows no falling rate, so more testing saves nothing. That is no sign of readiness."
    elif time == now:
        yield "More testing costs more than it saves, so the cheapest release is now."
    elif time >= latest * (1 - 1e-9):
        yield f"The cost is still falling after {_SIGHT} times the testing so far, where the search stops."
    if in_field(np.array([time + costs.warranty_length]))[0] < in_test(np.array([time]))[0]:
        yield "The field curve lies below the test curve, so no warranty faults are charged."
