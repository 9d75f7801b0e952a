"""Whether a data set looks like the testing of one release, which is what the forecast is made for."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from data_contracts.cells.dates import DAY
from data_contracts.defects import scope
from data_contracts.ingested import Ingested
from data_contracts.wording import setting

_YEAR = 365.25 * DAY
_LONGEST_RELEASE = 2  # years


def several_releases(item: Ingested, rows: NDArray[np.intp]) -> tuple[str, ...]:
    """A warning if the defects at `rows` span years and no one version accounts for most of them."""
    years = np.ptp(item.numbers("created")[rows]) / _YEAR
    chosen = item.settings.versions or item.settings.group_by == "version"
    if years <= _LONGEST_RELEASE or chosen or 2 * _most_in_one_version(item, rows) > len(rows):
        return ()
    remedy = setting("since")
    if "version" in item.columns:
        remedy = f"{setting('versions')}, {setting('group_by', 'version')} or {remedy}"
    return (
        f"These defects span {years:.1f} years, so they probably belong to several releases. The forecast "
        "expects testing to wind down, and can be several times too low for a product that keeps getting "
        f"new code. To judge one release, set {remedy}.",
    )


def _most_in_one_version(item: Ingested, rows: NDArray[np.intp]) -> int:
    defects: Counter[str] = Counter()
    for column, split in scope.sources(item, "version"):
        cells, codes = column.distinct
        for code, count in zip(*np.unique(codes[rows], return_counts=True), strict=True):
            # A name with no number, such as "trunk" or "unspecified", outlives any one release.
            defects.update({name: int(count) for name in split(cells[code]) if any(map(str.isdigit, name))})
    return max(defects.values(), default=0)
