"""The global search: screen many starts, follow the best few, and polish the winner."""

from __future__ import annotations

from functools import cache

import numpy as np

from srgm_engine.data import Array
from srgm_engine.fitting.descent import Objective, descend
from srgm_engine.models.axes import Axis

_SCREENED = {1: 8, 2: 40, 3: 128, 4: 256}


@cache
def _design(axes: tuple[Axis, ...]) -> Array:
    """Evenly spread starts: multiples of the powers of a generalised golden ratio, modulo 1."""
    p, ratio = len(axes), 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (p + 1))
    unit = (0.5 + np.arange(_SCREENED[p])[:, None] * ratio ** -np.arange(1.0, p + 1)) % 1
    low, high = np.array([[axis.coordinate(end) for end in axis.starts] for axis in axes]).T
    return low + unit * (high - low)


def search(rough: Objective, exact: Objective, starts: int) -> tuple[Array, Array]:
    """The best coordinates and loss for each data set. `rough` is a cheaper likeness of `exact`."""
    sets = np.arange(len(exact.weight))
    if not exact.axes:
        z = np.zeros((len(sets), 0))
        return z, exact.loss(z[:, None], sets)[:, 0]
    design = _design(tuple(exact.axes))
    screened = rough.loss(np.broadcast_to(design, (len(sets), *design.shape)), sets)
    chosen = screened.argsort(axis=1)[:, :starts]
    rows = sets.repeat(starts)
    z, loss = design[chosen.ravel()], screened[rows, chosen.ravel()]
    z, loss = descend(rough, z, loss, rows, exact=False, steps=30, tolerance=1e-4)
    z = z[sets * starts + loss.reshape(-1, starts).argmin(axis=1)]
    loss = exact.loss(z[:, None], sets)[:, 0]
    return descend(exact, z, loss, sets, exact=True, steps=30, tolerance=1e-8)
