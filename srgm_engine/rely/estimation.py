"""Estimates of the RELY parameters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from srgm_engine.data import Array, FailureCounts, FailureData
from srgm_engine.fitting.descent import descend
from srgm_engine.rely.corrections import correction_rates, open_defects
from srgm_engine.rely.losses import FARTHEST, LOSSES, Criterion, Loss
from srgm_engine.rely.recursion import Parameters

DEFAULT_ALPHA = 0.8
# A fit that has seen less than this share of its own N says nothing about N.
_LEAST_SEEN = 1e-3
_PHIS = np.r_[0, np.linspace(0.06, 1, 11) ** 1.5] * FARTHEST


@dataclass(frozen=True)
class Solution:
    parameters: Parameters
    limits: tuple[str, ...]  # the edges of the search that the estimate lies on
    from_fixes: bool  # α and β come from observed corrections
    remaining_faults: float  # N − c at the end of the data; NaN if the data put no limit on N
    mttf: float


def _search(loss: Loss) -> Array:
    """The best coordinates for each data set.

    The data fix φ well and β poorly, with optima far apart, so each of several β starts from its best φ.
    """
    sets = np.arange(len(loss.alpha))
    if loss.beta is None:
        grid = np.stack(np.meshgrid(_PHIS, FARTHEST * np.array(loss.beta_starts)), axis=2)
    else:
        grid = np.linspace(0, FARTHEST, 25)[None, :, None]
    flat = grid.reshape(-1, grid.shape[2])
    screened = loss.loss(np.broadcast_to(flat, (len(sets), *flat.shape)), sets).reshape(-1, *grid.shape[:2])
    z, values = grid[np.arange(len(grid)), screened.argmin(axis=2)], screened.min(axis=2)
    rows = sets.repeat(len(grid))
    z, values = z.reshape(len(rows), -1), values.ravel()
    z, values = descend(loss, z, values, rows, exact=True, steps=5, tolerance=1e-3)
    # Followed to the end: the best so far and, if it is favoured, the start with the fastest fixes.
    best = values.reshape(len(sets), -1).argmin(axis=1)
    favoured = np.full_like(best, len(grid) - 1) if loss.margin else best
    chosen, pairs = np.unique(sets[:, None] * len(grid) + np.c_[best, favoured], return_inverse=True)
    z, values = descend(loss, z[chosen], values[chosen], rows[chosen], exact=True, steps=40, tolerance=1e-8)
    best, favoured = pairs.reshape(-1, 2).T
    return z[np.where(values[best] + loss.margin < values[favoured], best, favoured)]


def _has_fixes(data: FailureData) -> bool:
    if not isinstance(data, FailureCounts) or data.corrections is None:
        return False
    return bool(open_defects(data)[-1] < data.total)


def _solve(datasets: Sequence[FailureData], criterion: Criterion, alpha: float | None) -> list[Solution]:
    """With no `alpha`, every data set has fixes, which give α and β."""
    if alpha is None:
        counts = cast(Sequence[FailureCounts], datasets)
        alphas, betas = np.transpose([correction_rates(data) for data in counts])
        loss = LOSSES[criterion](datasets, alphas, betas * [data.end for data in datasets])
    else:
        loss = LOSSES[criterion](datasets, np.full(len(datasets), alpha), None)
    sets = np.arange(len(datasets))
    z = _search(loss)
    betas, phis = loss.rates(z[:, None], sets)
    scales = loss.solve(loss.terms(z[:, None], sets), sets)[0]
    solutions = []
    for i, data in enumerate(loss.versions):
        beta, phi, scale = betas.item(i), phis.item(i), scales.item(i)
        found = Parameters(loss.alpha.item(i), beta / data.end, phi / data.end, scale / phi)
        left = float(found.remaining(data.widths)[-1])
        bounded = found.faults * _LEAST_SEEN < data.total
        edges = {
            "phi → 0 and N → ∞: a constant rate": not bounded,
            "phi → ∞: every fault is found in the first version": z[i, 0] >= FARTHEST,
            "beta → 0: Shooman's model": bounded and alpha is not None and z[i, 1] <= 0,
            "beta → 1/T: each version fixes the whole backlog": (
                bounded and alpha is not None and z[i, 1] >= FARTHEST
            ),
        }
        limits = tuple(name for name, reached in edges.items() if reached)
        solutions.append(
            Solution(found, limits, alpha is None, left if bounded else np.nan, found.mttf(left))
        )
    return solutions


def solve_many(
    datasets: Sequence[FailureData], criterion: Criterion = "increments", alpha: float | None = None
) -> list[Solution]:
    """`solve` for each data set, faster than one by one."""
    if criterion not in LOSSES:
        raise ValueError(f"the criterion must be one of {', '.join(LOSSES)}, not {criterion!r}")
    if alpha is not None and not 0 <= alpha <= 1:
        raise ValueError(f"alpha is a share, so it must lie between 0 and 1, not {alpha}")
    if not all(data.total and data.end for data in datasets):
        raise ValueError("an estimate needs at least one failure, and some time to have passed")
    batches: dict[float | None, list[int]] = {}
    for i, data in enumerate(datasets):
        batches.setdefault(DEFAULT_ALPHA if alpha is None and not _has_fixes(data) else alpha, []).append(i)
    solutions: dict[int, Solution] = {}
    with np.errstate(all="ignore"):
        for fixed, batch in batches.items():
            solutions.update(zip(batch, _solve([datasets[i] for i in batch], criterion, fixed), strict=True))
    return [solutions[i] for i in range(len(datasets))]


def solve(data: FailureData, criterion: Criterion = "increments", alpha: float | None = None) -> Solution:
    """The parameters that fit the detections best. The default is the report's estimator.

    With `alpha` given, β, φ and N are searched. Without, α and β come from the observed corrections if
    there are any, and otherwise α is 0.8.
    """
    return solve_many([data], criterion, alpha)[0]
