"""The estimator that all NHPP models share."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import gammaln

from srgm_engine.data import FailureCounts, FailureData
from srgm_engine.fitting.objectives import CountsLikelihood, SquaredError, TimesLikelihood
from srgm_engine.fitting.samples import stack
from srgm_engine.fitting.search import search
from srgm_engine.models.base import Estimate, Method
from srgm_engine.models.nhpp import Nhpp, NhppCurve


def estimate_nhpp(model: Nhpp, datasets: Sequence[FailureData], method: Method) -> list[Estimate]:
    likelihood = CountsLikelihood if isinstance(datasets[0], FailureCounts) else TimesLikelihood
    kind = likelihood if method == "mle" else SquaredError
    exact = kind(model, stack(datasets, method))
    rows = np.arange(len(datasets))
    z = np.zeros((len(rows), 0))
    if model.axes:
        z, _ = search(kind(model, stack(datasets, method, 128), sketch=True), exact, model.starts)
    scales, values = exact.scale(z[:, None], rows), exact.values(z[:, None], rows)
    losses = likelihood(model, stack(datasets, "mle")).loss(z[:, None], rows)[:, 0]
    results = []
    for i, data in enumerate(datasets):
        own = [value[i, 0] for value in values]
        curve = NhppCurve(model.id, float(scales[i, 0, 0]), data.end, tuple(float(v[0]) for v in own))
        expected = float(curve.mean(np.array(data.end)))
        constant = (
            gammaln(data.counts + 1).sum()
            if isinstance(data, FailureCounts)
            else data.total * np.log(data.end)
        )
        published = model.publish(scales[i, 0], np.float64(data.end), *own)
        limits = [a.low_limit for a, v, e in zip(model.axes, z[i], exact.low, strict=True) if v <= e]
        total = float(curve.mean(np.array(np.inf))) if model.finite else np.inf
        results.append(
            Estimate(
                "boundary" if limits else "converged",
                "; ".join(limits),
                curve,
                {p.name: float(v[0]) for p, v in zip(model.parameters, published, strict=True)},
                log_likelihood=float(data.total * np.log(expected) - expected - losses[i] - constant),
                total_faults=total if total < 1e3 * data.total else None,
            )
        )
    return results
