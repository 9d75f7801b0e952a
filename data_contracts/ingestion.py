"""Reads files into the shape that the contracts check."""

from collections.abc import Sequence
from dataclasses import replace

from data_contracts.cells.column import Column
from data_contracts.containers.detection import read_tables
from data_contracts.containers.table import NotDataError, Table
from data_contracts.dataset import InputFile
from data_contracts.defects.fields import find_defect_fields, issue_signs, no_creation_date
from data_contracts.defects.records import ingest_defects
from data_contracts.errors import InputError
from data_contracts.ingested import Ingested
from data_contracts.series.fields import SeriesFields, find_series_fields
from data_contracts.series.guessing import guess_series_fields, is_tally
from data_contracts.series.records import ingest_series
from data_contracts.settings.input import SERIES_FIELDS, InputSettings
from data_contracts.vocabulary.headers import fields_of
from data_contracts.wording import listed, quoted

__all__ = ["Ingested", "ingest"]


def ingest(name: str, files: Sequence[InputFile], settings: InputSettings) -> list[Ingested]:
    """Read `files` as one data set, or as one for each data sheet. Raises InputError."""
    sheets: dict[str, list[Table]] = {}
    for file in files:
        tables = read_tables(file, settings)
        for table in tables:
            sheets.setdefault(table.sheet if len(tables) > 1 else "", []).append(table)
    if not sheets:
        raise InputError(f"{name} has no files. Name at least one.")

    # Unknown headers are guessed at only when no sheet has known ones: it may be a summary or a chart's data.
    for guess in (False, True):
        found: dict[str, Ingested] = {}
        skipped: dict[str, NotDataError] = {}
        for sheet, tables in sheets.items():
            try:
                found[sheet] = _ingest_tables(name, tables, settings, guess)
            except NotDataError as error:
                skipped[sheet] = error
        if found:
            break
    else:
        raise InputError(str(skipped[max(sheets, key=lambda sheet: sum(map(len, sheets[sheet])))]))
    if "" in skipped:  # a whole file, which must not be lost among the sheets of the others
        raise InputError(str(skipped[""]))

    note = {"Sheets without data": listed(map(quoted, skipped))} if skipped else {}
    # A sheet that was clearly meant as data is not dropped in silence.
    meant = [sheet for sheet in skipped if sum(bool(fields_of(h)) for h in sheets[sheet][0].headers) > 1]
    warnings = tuple(f"A sheet is not read. {skipped[sheet]}" for sheet in meant[:3])
    return [
        replace(
            item,
            name=f"{name} - {sheet}" if sheet and len(found) > 1 else name,
            reading={**item.reading, **note},
            warnings=item.warnings + warnings,
        )
        for sheet, item in found.items()
    ]


def _fields(table: Table, settings: InputSettings, guess: bool) -> SeriesFields | dict[str, Column]:
    """The columns of a series or of a list of defects. An export may have numbers, and a series dates."""
    signs = issue_signs(table)
    told_series = any(settings.columns.get(field) for field in SERIES_FIELDS)
    series_first = told_series or (signs < 2 and not settings.columns.get("created"))
    if series_first and (series := find_series_fields(table, settings)):
        return series
    fields = find_defect_fields(table, settings)
    if "created" in fields and not (series_first and is_tally(table, fields["created"])):
        return fields
    has_times = any("failure_time" in found or "gap" in found for found in map(fields_of, table.headers))
    if not series_first and (signs == 2 or has_times) and (series := find_series_fields(table, settings)):
        return series
    if guess and (series := guess_series_fields(table, settings)):
        return series
    raise no_creation_date(table, settings)


def _ingest_tables(name: str, tables: list[Table], settings: InputSettings, guess: bool) -> Ingested:
    filled = [table for table in tables if len(table)]  # paging often ends with an empty page
    if not filled:
        raise NotDataError(f"{tables[0].place} has no rows of data. Export it again with at least one.")
    exports, series = [], []
    for table in filled:
        fields = _fields(table, settings, guess)
        if isinstance(fields, SeriesFields):
            series.append(fields)
        else:
            exports.append(fields)
    if exports and series:
        raise InputError(
            f"{listed(table.place for table in filled)} cannot form one data set: some list defects and "
            "some hold a series. Give them as separate data sets."
        )
    if series:
        return ingest_series(name, filled, series, settings)
    return ingest_defects(name, filled, exports, settings, paged_out=len(filled) < len(tables))
