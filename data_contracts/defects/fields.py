"""Which columns of an export hold which fields."""

import numpy as np
import pyarrow.compute as pc

from data_contracts.cells.column import Column, all_columns, candidates, header_list, joined, named
from data_contracts.cells.dates import looks_dated
from data_contracts.cells.numbers import is_numeric
from data_contracts.containers.table import NotDataError, Table
from data_contracts.defects.inference import infer_duplicates, infer_status, infer_type
from data_contracts.defects.meaning import is_defect_name
from data_contracts.settings.input import InputSettings
from data_contracts.vocabulary.headers import fields_of
from data_contracts.vocabulary.words import is_empty, key, value_words
from data_contracts.wording import quoted, setting

_MULTI_VALUED = ("labels", "version", "component")
_TEXT_FIELDS = (
    *("id", "project", "type", "labels", "status", "status_category", "resolution", "severity", "priority"),
    *("version", "component", "pull_request", "duplicate_of", "reason"),
)
_SIGNS = ("type", "status", "resolution", "severity", "priority", "labels", "id", "title", "component")


def issue_signs(table: Table) -> int:
    """How many of the fields that mark a list of issues the headers have."""
    return len({field for header in table.headers for field in fields_of(header)}.intersection(_SIGNS))


def find_defect_fields(table: Table, settings: InputSettings) -> dict[str, Column]:
    found: dict[str, Column] = {}
    for field in ("created", "closed", "updated", *_TEXT_FIELDS):
        if field in settings.columns:
            if name := settings.columns[field]:
                columns = named(table, name, field)
                found[field] = joined(columns) if field in _MULTI_VALUED else columns[0]
        elif column := _choose(table, field, settings):
            found[field] = column
    for field, infer in (("status", infer_status), ("type", infer_type), ("duplicate_of", infer_duplicates)):
        if field not in found and field not in settings.columns and (column := infer(table, found)):
            found[field] = column
    return found


def _choose(table: Table, field: str, settings: InputSettings) -> Column | None:
    groups = candidates(table, field)
    if field == "created":
        groups += candidates(table, "date") + candidates(table, "moment")
        dated = [column for group in groups for column in group]
        # With only a few good dates, the contract names the cells that are wrong.
        return next((c for share in (0.5, 0.01) for c in dated if looks_dated(c, settings, share)), None)
    if field in ("closed", "updated"):
        dated = [column for group in groups for column in group if looks_dated(column, settings)]
        return _first_filled(dated[: 3 if field == "closed" else 1]) if dated else None
    columns = [joined(group) if field in _MULTI_VALUED else group[0] for group in groups]
    if field == "type":  # GitLab has both "type" and "issue_type", and Bugzilla's may be unset
        columns.sort(key=lambda column: not column.sample().map(is_defect_name).any() and _is_plain(column))
    if field == "id":  # a constant is some other key, such as the project's
        columns = [c for c in columns if len(table) < 10 or len(c.sample().distinct[0]) > 1]
    filled = next((column for column in columns if not column.sample().map(is_empty).all()), None)
    # These say something even when empty: nothing is resolved, nothing is labelled.
    return filled or (columns[0] if columns and field in ("resolution", "labels") else None)


def _is_plain(column: Column) -> bool:
    return bool(column.sample().map(lambda text: key(text) in value_words("plain_type")).all())


def _first_filled(columns: list[Column]) -> Column:
    """A record ends by being resolved, closed or cancelled, each with a column of its own."""
    texts = columns[0].texts
    for column in columns[1:]:
        texts = pc.if_else(pc.equal(texts, ""), column.texts, texts)
    return Column(" or ".join(column.header for column in columns), texts)


def no_creation_date(table: Table, settings: InputSettings) -> NotDataError:
    for group in candidates(table, "created") + candidates(table, "date"):
        column, filled = group[0], np.flatnonzero(group[0].filled)
        if len(filled) and (issue_signs(table) > 1 or not is_numeric(column)):
            return NotDataError(
                f"{table.place}, {table.row_word} {table.rows[filled[0]]}, column {quoted(column.header)}: "
                f"{quoted(column.text(filled[0]))} is not a readable date, nor are the others. "
                f"Export full dates with the year, or set {setting('date_format', '%d/%m/%Y')}."
            )
    unknown = [column for column in all_columns(table) if not fields_of(column.header)]
    dated = next((column.header for column in unknown[:200] if looks_dated(column, settings, 0.9)), None)
    example = f"created={quoted(dated)}" if dated else "created=NAME"
    series = (
        ""
        if issue_signs(table) > 1
        else ' A series needs the columns "time" and "failures", or "failure_time", or "gap".'
    )
    return NotDataError(
        f"{table.place} has no creation date. Add the column that holds it and export again: "
        '"Created" in Jira, Redmine and YouTrack, "Created Date" in Azure DevOps, "Opened" (opendate) in '
        f'Bugzilla, "createdAt" for gh. If it is there under another name, set {setting("columns", example)}.'
        f"{series} The columns found are {header_list(table)}."
    )
