"""Signs that an export holds only part of the story. Each of them can fake reliability growth."""

from collections.abc import Sequence

import numpy as np

from data_contracts.cells.column import Column, Floats, Mask
from data_contracts.cells.dates import DAY, to_moment
from data_contracts.containers.table import Table
from data_contracts.vocabulary.trackers import Tracker
from data_contracts.wording import counted, setting

_FEWEST_FOR_ONE_SIDED = 5
_MOST_ROWS_AT_A_CAP = 50_000  # with repeats; beyond it, counting the ids would only cost time
_IF_WHOLE = f"If nothing is missing, set {setting('complete')}."


def cut_off(
    tables: Sequence[Table], ids: Column | None, tracker: Tracker, paged_out: bool, complete: bool
) -> tuple[str, ...]:
    """`complete` silences the guess from the row count, but nothing that the export itself states."""
    rows = sum(map(len, tables))
    remedy = "Export the rest and give all the pages as one data set."
    totals = [table.total for table in tables if table.total is not None]
    distinct = rows
    if ids and (totals or rows <= _MOST_ROWS_AT_A_CAP):
        distinct = len(ids.texts.filter(ids.filled).unique()) + int((~ids.filled).sum())
    if totals and max(totals) > distinct:
        return (
            f"The export is cut off: it holds {distinct:,} of a total of {max(totals):,} records. {remedy}",
        )
    if paged_out or totals:
        return ()
    if all(table.more_pages for table in tables):
        return (
            f"The export is cut off: it says that more pages follow its {counted(rows, 'record')}. {remedy}",
        )
    if complete or any(table.more_pages is False for table in tables):
        return ()
    caps = tracker.page_caps if tables[0].row_word == "record" else tracker.caps
    sizes = {len(table) for table in tables}
    if capped := (sizes if sizes <= set(caps) and len(sizes) == 1 else {distinct} & set(caps)):
        return (
            f"The export may be cut off: {capped.pop():,} records is the cap of an export or a page in "
            f"{tracker.name or 'many trackers'}. If the tracker counts more, {remedy.lower()} {_IF_WHOLE}",
        )
    return ()


def one_sided(closed: Mask) -> list[str]:
    if len(closed) < _FEWEST_FOR_ONE_SIDED or closed.any() != closed.all():
        return []
    side, effect = (
        ("resolved", "recent defects that are still open are missing, which looks like growth")
        if closed.all()
        else ("open", "the fixed defects are missing, which distorts the trend")
    )
    return [
        f"The export may be one-sided: it holds only {side} issues. If it was filtered by status, {effect}. "
        f"Export issues of every status. {_IF_WHOLE}"
    ]


def stray_dates(created: Floats) -> list[str]:
    """A mistyped year adds a long stretch with no defects at one end."""
    ordered = np.sort(created)
    few = min(3, len(ordered) // 10)
    if not few:
        return []
    bulk = max(ordered[-1 - few] - ordered[few], 300 * DAY)
    ends = (("after", ordered[-1], ordered[-1 - few], "as_of"), ("before", ordered[0], ordered[few], "since"))
    return [
        f"A record is dated {to_moment(far):%Y-%m-%d}, {abs(far - near) / DAY:,.0f} days {side} nearly all "
        "the others. If that date is wrong, the quiet stretch is not real: correct it or set "
        f"{setting(remedy)}. If it is right, set {setting('complete')}."
        for side, far, near, remedy in ends
        if abs(far - near) > (bulk if side == "after" else 3 * bulk)
    ]
