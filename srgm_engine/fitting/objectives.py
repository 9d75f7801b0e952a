"""What the search minimises for an NHPP model. The scale has a closed form, so only the shape is searched."""

from __future__ import annotations

import numpy as np

from srgm_engine.data import Array
from srgm_engine.fitting.descent import Objective, Rows
from srgm_engine.fitting.samples import Samples
from srgm_engine.models.nhpp import Nhpp

# Below this share of the mean, the difference of two means has too few digits left.
_CANCELLED = 1e-7


class ShapeObjective(Objective):
    def __init__(self, model: Nhpp, samples: Samples, *, sketch: bool = False) -> None:
        super().__init__(model.axes, samples.weight)
        self.model, self.samples = model, samples
        self.shape, self.log_slope = (sketch and model.sketch) or (model.shape, model.log_slope)

    def values(self, z: Array, rows: Rows) -> list[Array]:
        """The shape's arguments, each (rows, points, 1)."""
        raw = (axis.value(z[..., i, None]) for i, axis in enumerate(self.axes))
        return list(self.model.chart(self.samples.first[rows, None, None], *raw))

    def scale(self, z: Array, rows: Rows) -> Array:
        """The best scale, (rows, points, 1): under the likelihood, m(end) is the number of failures."""
        return self.total[rows, None, None] / self.shape(np.ones((len(rows), 1, 1)), *self.values(z, rows))


class TimesLikelihood(ShapeObjective):
    """Terms are the log densities of the failure times, given their number."""

    def terms(self, z: Array, rows: Rows) -> Array:
        x, values = self.samples.x[rows, None], self.values(z, rows)
        terms = self.log_slope(x, *values) - np.log(self.shape(x[..., -1:], *values))
        return np.where(self.weight[rows, None] > 0, terms, 0.0)


class CountsLikelihood(ShapeObjective):
    """Terms are the log shares of the intervals in the expected total."""

    def terms(self, z: Array, rows: Rows) -> Array:
        x, values = self.samples.x[rows, None], self.values(z, rows)
        mean = self.shape(x, *values)
        step = mean.copy()
        step[..., 1:] -= mean[..., :-1]
        seen = self.weight[rows, None] > 0
        terms = np.log(np.where(seen, step / mean[..., -1:], 1.0))
        lost = seen & (step <= _CANCELLED * mean)
        lost[..., 0] = False
        if lost.any():
            row, point, column = lost.nonzero()
            chosen = [np.broadcast_to(value, (*mean.shape[:2], 1))[row, point] for value in values]
            area = self._log_area(x[row, 0, column - 1], x[row, 0, column], chosen)
            terms[lost] = area - np.log(mean[row, point, -1])
        return terms

    def _log_area(self, begin: Array, end: Array, values: list[Array]) -> Array:
        """ln ∫ slope, far out in a tail, where the slope is close to exponential."""
        ends = self.log_slope(np.stack([begin, end], axis=1), *values)
        fall = np.maximum(np.abs(ends[:, 0] - ends[:, 1]), 1e-12)
        return ends.max(axis=1) + np.log(-np.expm1(-fall) / fall * (end - begin))


class SquaredError(ShapeObjective):
    """Terms are residuals. The loss is (n/2)·ln SSE, which puts it on the scale of a log-likelihood."""

    def _scaled(self, z: Array, rows: Rows) -> tuple[Array, Array, Array]:
        mean = self.shape(self.samples.x[rows, None], *self.values(z, rows))
        end = mean[..., -1:]
        unit = mean / end
        weight, level = self.weight[rows, :, None], self.samples.level[rows, :, None]
        return unit, (unit @ (weight * level)) / ((unit * unit) @ weight), end

    def scale(self, z: Array, rows: Rows) -> Array:
        _, factor, end = self._scaled(z, rows)
        return factor / end

    def terms(self, z: Array, rows: Rows) -> Array:
        unit, factor, _ = self._scaled(z, rows)
        return unit * factor - self.samples.level[rows, None]

    def _sse(self, terms: Array, rows: Rows) -> Array:
        # The floor ends the search at an exact fit.
        return ((terms * terms) @ self.weight[rows, :, None])[..., 0] + 1e-12

    def combine(self, terms: Array, rows: Rows) -> Array:
        return self.total[rows, None] / 2 * np.log(self._sse(terms, rows))

    def linearise(self, terms: Array, jacobian: Array, rows: Rows) -> tuple[Array, Array]:
        weighted = (
            jacobian * self.weight[rows, None] * (self.total[rows, None] / self._sse(terms, rows))[..., None]
        )
        return (weighted @ terms.mT)[..., 0], weighted @ jacobian.mT
