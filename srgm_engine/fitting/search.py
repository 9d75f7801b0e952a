"""The global search: screen many starts, follow the best few, and polish the winner."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from srgm_engine.data import Array
from srgm_engine.fitting.descent import Objective, descend
from srgm_engine.models.axes import Axis

_STEPS = 25
_TOLERANCE = 1e-2
_SCREENED = {1: 24, 2: 40, 3: 128, 4: 256}


@cache
def _design(axes: tuple[Axis, ...]) -> Array:
    """Evenly spread starts: multiples of the powers of a generalised golden ratio, modulo 1."""
    p, ratio = len(axes), 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (p + 1))
    unit = (0.5 + np.arange(_SCREENED[p])[:, None] * ratio ** -np.arange(1.0, p + 1)) % 1
    low, high = np.array([axis.ends[1:3] for axis in axes]).T
    return low + unit * (high - low)


def _best(objective: Objective, z: Array, count: int) -> tuple[Array, Array]:
    """The `count` best of the points (data sets, points, axes), with their losses."""
    sets = np.arange(len(z))
    loss = objective.loss(z, sets)
    chosen = sets[:, None], loss.argsort(axis=1, kind="stable")[:, :count]
    return z[chosen], loss[chosen]


def search(
    rough: Objective, exact: Objective, starts: int, seeds: Sequence[Array] = ()
) -> tuple[Array, Array]:
    """The best coordinates and loss for each data set. `rough` is a cheaper likeness of `exact`.

    Each of `seeds` is a family of further points (data sets, points, axes), whose best is also followed.
    """
    sets, p = np.arange(len(exact.weight)), len(exact.axes)
    z = np.zeros((len(sets), 0))
    if not p:
        return z, exact.loss(z[:, None], sets)[:, 0]
    design = _design(tuple(exact.axes))
    z, loss = _best(rough, design[None].repeat(len(sets), axis=0), starts)
    for family in seeds:
        z, loss = (np.hstack(pair) for pair in zip((z, loss), _best(rough, family, 1), strict=True))
    rivals = z.shape[1]
    z, loss = z.reshape(-1, p), loss.ravel()
    if rivals > 1:
        z, loss = descend(
            rough,
            z,
            loss,
            sets.repeat(rivals),
            exact=False,
            steps=_STEPS,
            tolerance=_TOLERANCE,
            rivals=rivals,
        )
        winner = sets * rivals + loss.reshape(-1, rivals).argmin(axis=1)
        z, loss = z[winner], loss[winner]
    if rough is not exact:
        loss = exact.loss(z[:, None], sets)[:, 0]
    return descend(exact, z, loss, sets, exact=True, steps=40, tolerance=1e-7)
