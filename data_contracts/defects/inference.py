"""Fields found by their values when no header names them."""

from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from data_contracts.cells.column import Column, all_columns, candidates
from data_contracts.containers.table import Table
from data_contracts.defects.meaning import is_defect_name, is_other_work, means
from data_contracts.vocabulary.headers import fields_of
from data_contracts.vocabulary.trackers import recognise
from data_contracts.vocabulary.words import key, value_words


def infer_type(table: Table, found: Mapping[str, Column]) -> Column | None:
    """A column of any name that holds kinds of work (Bug, Task), a flag `Is bug`, or results of tests."""
    if recognise(table.headers).bugs_only:
        return None
    for column in all_columns(table):
        if not fields_of(column.header).keys() - {"component"}:
            sample = column.sample()
            defects, others = sample.map(is_defect_name), sample.map(is_other_work)
            short = sample.map(lambda text: len(text) < 25)
            if defects.any() and others.any() and np.mean((defects | others) & short) >= 0.6:
                return column
    return _flag(table, "is_defect", "bug", "not a bug") or _test_results(table, found)


def infer_status(table: Table, found: Mapping[str, Column]) -> Column | None:
    """A flag such as `Fixed?`, or a column of any name that holds both open and closed statuses."""
    if flag := _flag(table, "closed", "closed", "open"):
        return flag
    for column in () if "resolution" in found else _unknown(table):
        sample = column.sample()
        is_open, closed, *others = (
            sample.map(partial(means, meaning=state)) for state in ("open", "closed", "waiting", "rejected")
        )
        if is_open.any() and closed.any() and np.any([is_open, closed, *others], axis=0).mean() >= 0.8:
            return column
    return None


def infer_duplicates(table: Table, found: Mapping[str, Column]) -> Column | None:
    """Only a flag will do: ids under `Duplicate` may be those of a report's own duplicates."""
    return _flag(table, "is_duplicate", "yes", "no")


def _unknown(table: Table) -> Iterable[Column]:
    return (column for column in all_columns(table) if not fields_of(column.header))


def _flag(table: Table, field: str, if_yes: str, if_no: str) -> Column | None:
    for column, *_ in candidates(table, field):
        yes = column.map(lambda text: key(text) in value_words("yes"))
        no = column.map(lambda text: not text or key(text) in value_words("no"))
        if (yes | no).all() and column.filled.any():
            return Column(column.header, pc.if_else(pa.array(yes), if_yes, if_no))
    return None


def _test_results(table: Table, found: Mapping[str, Column]) -> Column | None:
    """Pass and Fail as the type, so that test runs are not counted until the user says which are defects."""
    if found.keys() & {"severity", "closed"} or ("id" in found and is_defect_name(found["id"].header)):
        return None
    for column in [found["status"]] if "status" in found else _unknown(table):
        sample = column.sample()
        passed = sample.map(lambda text: key(text).startswith("pass"))
        if passed.any() and sample.map(partial(means, meaning="test_result")).mean() >= 0.8:
            return column
    return None
