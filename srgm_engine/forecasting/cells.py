"""Either kind of data as a few dozen counts on a time axis from 0 to 1, which removes the unit of time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srgm_engine.data import Array, FailureCounts, FailureData
from srgm_engine.trend import found_by

_MOST = 32


@dataclass(frozen=True, eq=False)
class Cells:
    edges: Array
    counts: Array

    def between(self, first: int, last: int) -> Cells:
        """The cells between two edges, given by their numbers."""
        return Cells(self.edges[first : last + 1], self.counts[first:last])

    @property
    def dispersion(self) -> float:
        """How many times more the counts vary than Poisson counts would; at least 1.

        It compares neighbours, so a gradual trend does not count as noise.
        """
        counts, widths = self.counts, np.diff(self.edges)
        # Given their sum, two neighbours split binomially, and this square has their sum as its mean.
        squares = (counts[1:] * widths[:-1] - counts[:-1] * widths[1:]) ** 2 / (widths[1:] * widths[:-1])
        return max(1.0, float((squares.sum() + 2) / ((counts[1:] + counts[:-1]).sum() + 2)))


def cells_of(data: FailureData) -> Cells:
    """At most 32 cells. Intervals are merged, never split, so a sliver of an interval joins its neighbour."""
    edges = np.linspace(0, 1, _MOST + 1)
    if not data.end:
        return Cells(edges[[0, -1]], np.array([float(data.total)]))
    if not isinstance(data, FailureCounts):
        return Cells(edges, np.diff(found_by(data, edges * data.end)))
    ends = np.r_[0, data.times / data.end]
    nearest = np.unique(np.searchsorted((ends[1:] + ends[:-1]) / 2, edges[1:-1] + 1e-9))
    inner = nearest[(ends[nearest] > 0.49 / _MOST) & (ends[nearest] < 1 - 0.49 / _MOST)]
    inner = inner[np.diff(ends[inner], prepend=0) > 0.1 / _MOST]
    kept = np.r_[0, inner, len(data)]
    return Cells(ends[kept], np.diff(np.r_[0, data.cumulative][kept]))
