"""What the data say about the defect rate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srgm_engine.data import Array, FailureData


@dataclass(frozen=True)
class Rate:
    mean: Array
    covariance: Array


def estimate_rate(data: FailureData) -> Rate:
    """A recency-weighted log-linear rate, as level at the end and slope per span."""
    edges = np.linspace(0, 1, 41)
    counts = np.diff(np.interp(edges, np.r_[0, data.times / (data.end or 1)], np.r_[0, data.cumulative]))
    x = np.c_[np.ones(40), edges[1:] - 1.0125]
    weights = 0.5 ** (-x[:, 1] / 0.06)
    prior, precision = np.array([np.log(data.total + 1) - 1, -2]), np.diag([0.3, 1.0])
    beta = prior.copy()
    for _ in range(30):
        mu = np.exp(x @ beta) / 40
        information = (x.T * weights * mu) @ x + precision
        beta += np.linalg.solve(
            information, x.T @ (weights * (counts - mu)) - precision @ (beta - prior)
        ).clip(-1, 1)
    return Rate(beta, np.linalg.inv(information) + np.diag([0.3, 0.5]))
