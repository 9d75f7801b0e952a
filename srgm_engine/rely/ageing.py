"""RELY's correction equation with a fix rate that may fall as a defect ages: β/(1 + age/τ).

In real trackers the defects that stay open are the ones least likely to be fixed, so a constant β drains
the backlog too fast. τ = ∞ is plain RELY, and the observed fixes decide between them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srgm_engine.data import Array, FailureCounts
from srgm_engine.rely.corrections import open_defects

# Evidence loses half its weight over this share of the span.
_HALF_LIFE = 0.5
# Teams change pace, so no history counts for more than this many fixes.
_MOST_FIXES = 200
_RATES = 32
_FADINGS = 6


@dataclass(frozen=True)
class FixProcess:
    """Candidate processes, one an entry, and how probable the observed fixes make each."""

    alpha: Array
    alpha_evidence: float  # how many defects α rests on
    rate: Array
    fading: Array  # τ
    probability: Array
    step: float  # the usual length of an interval


def survival(rate: Array, fading: Array, ages: Array) -> Array:
    """ln of the chance that a defect which was not fixed at once is open at each age; candidates last."""
    return -rate * fading * np.log1p(ages[..., None] / fading)


def age_classes(step: float, oldest: float) -> tuple[Array, Array]:
    """Class edges, as time since detection, and each class's age. Age 0 is the end of a defect's interval."""
    steps = np.unique(np.geomspace(1, max(oldest / step, 1) + 1, 28).round())
    edges = step * np.append(0.0, steps)
    return edges, (edges[:-1] + edges[1:] - step) / 2


def found_by_age(data: FailureCounts, times: Array, edges: Array) -> Array:
    """Defects found in each age class, as seen from each of `times`."""
    found = np.interp(times[:, None] - edges, np.append(0.0, data.times), np.append(0.0, data.cumulative))
    return -np.diff(found, axis=1)


def fix_process(data: FailureCounts, *, ageing: bool = True) -> FixProcess:
    """Weigh a grid of rates and τ by the fixes. Without `ageing`, τ is infinite."""
    step, backlog = float(np.median(data.widths)), open_defects(data)
    fixes, waiting = data.counts - np.diff(backlog), backlog[:-1]
    never = 1e9 * data.end
    fadings = (
        np.append(np.geomspace(step / 10, max(data.end / 20, step), _FADINGS), never) if ageing else [never]
    )
    rate, fading = (x.ravel() for x in np.meshgrid(np.geomspace(0.1 / data.end, 20 / step, _RATES), fadings))

    # Counts do not say which defects are open, so the backlog gets the ages that each candidate implies.
    edges, ages = age_classes(step, data.end)
    found = found_by_age(data, data.times - data.widths, edges)
    now, then = (np.exp(np.maximum(survival(rate, fading, ages + x), -600)) for x in (0, step))
    kept = (found @ then + 1e-300) / (found @ now + 1e-300)
    later = waiting[:, None] * (1 - kept ** (data.widths[:, None] / step))

    weights = 0.5 ** ((1 - data.times / data.end) / _HALF_LIFE)
    arrived, some = weights @ data.counts, fixes > 0
    new, seen, slow = data.counts[some, None], (weights * fixes)[some], later[some] + 1e-9
    # The Poisson likelihood of the fixes is concave in α, so halving steps find each candidate's best.
    alpha = np.full(len(rate), 0.5)
    for move in 0.5 ** np.arange(2, 10):
        alpha += np.where(seen @ (new / (alpha * new + slow)) > arrived, move, -move)
    expected = alpha * data.counts[:, None] + later + 1e-9
    fit = seen @ np.log(expected[some]) - weights @ expected

    # Fixes that come in bursts say less than their number suggests.
    best, active = expected[:, fit.argmax()], data.counts + waiting > 0
    pearson = weights @ ((fixes - best) ** 2 / (best + 0.5)) / max(weights @ active, 1.0)
    trust = 1 / max(1.0, pearson, seen.sum() / _MOST_FIXES)
    probability = np.exp(trust * (fit - fit.max()))
    return FixProcess(alpha, float(trust * arrived), rate, fading, probability / probability.sum(), step)
