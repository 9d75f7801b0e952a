"""α and β from observed fixes: a Poisson regression of Δc on new detections and on the backlog."""

from __future__ import annotations

import numpy as np

from srgm_engine.data import Array, FailureCounts


def open_defects(data: FailureCounts) -> Array:
    """Defects open at time 0 and at each interval end. Fixes beyond the defects found are ignored."""
    if data.corrections is None:
        raise ValueError("the data has no corrections")
    balance = np.cumsum(np.append(0.0, data.counts - data.corrections))
    return balance - np.minimum.accumulate(balance)


def correction_rates(data: FailureCounts, weights: Array) -> tuple[Array, Array]:
    """The most likely α and β for each row of `weights`, which holds one weight for each interval."""
    backlog = open_defects(data)
    fixes = weights * (data.counts - np.diff(backlog))
    waiting = backlog[:-1] * data.widths
    total, found, waited = fixes.sum(axis=1), weights @ data.counts, weights @ waiting
    per_found, per_waited = (np.divide(total, x, out=np.zeros_like(x), where=x > 0) for x in (found, waited))
    # At the optimum, expected and observed fixes have the same sum. That leaves one unknown, the share of
    # fixes that are immediate, in which the likelihood is concave. The upper limit keeps α ≤ 1.
    immediate, later = np.outer(per_found, data.counts), np.outer(per_waited, waiting)
    high = np.where(found > 0, 1 / np.maximum(per_found, 1), 0.0)
    low = np.where(waited > 0, 0.0, high)
    gap = immediate - later
    later[(immediate == 0) & (later == 0)] = 1  # such intervals have no gap, so they add nothing
    for _ in range(40):
        share = (low + high) / 2
        rising = (fixes * gap / (later + share[:, None] * gap)).sum(axis=1) > 0
        low, high = np.where(rising, share, low), np.where(rising, high, share)
    return low * per_found, (1 - high) * per_waited
