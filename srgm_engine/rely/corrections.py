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


def correction_rates(data: FailureCounts) -> tuple[float, float]:
    """The most likely α and β."""
    backlog = open_defects(data)
    fixes, waiting = data.counts - np.diff(backlog), backlog[:-1] * data.widths
    total, some = fixes.sum(), fixes > 0
    if not total or not waiting.any():
        return float(total / max(data.total, 1)), 0.0
    # At the optimum, expected and observed fixes have the same sum. That leaves one unknown, the share of
    # fixes that are immediate, in which the likelihood is concave.
    later = waiting[some] / waiting.sum()
    gap = data.counts[some] / data.total - later
    share = 0.5
    for move in 0.5 ** np.arange(2, 40):
        share += move if fixes[some] @ (gap / (later + share * gap)) > 0 else -move
    return float(share * total / data.total), float((1 - share) * total / waiting.sum())
