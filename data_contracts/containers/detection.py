"""Tells the container from the content, since file extensions often lie."""

import re
from dataclasses import replace

import pyarrow.compute as pc

from data_contracts.containers.delimited import read_delimited
from data_contracts.containers.encoding import Text, as_text
from data_contracts.containers.html_file import read_html
from data_contracts.containers.json_file import looks_like_json, read_json
from data_contracts.containers.parquet import read_parquet
from data_contracts.containers.records import too_deep
from data_contracts.containers.table import Table
from data_contracts.containers.workbook import read_workbook
from data_contracts.containers.xml_file import read_xml
from data_contracts.dataset import InputFile
from data_contracts.errors import InputError
from data_contracts.limits import check_size
from data_contracts.settings.input import InputSettings
from data_contracts.wording import setting

_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as xlsx or CSV, with no password",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"%PDF": "a PDF document. Export the issues as CSV",
}
_MARKUP = re.compile(r"<(?:[?!]|[\w:.-]+(?:\s[^<>=]*=[^<>]*)?/?>\s*(?:<|$))")
_HTML = re.compile(r"<(?:!doctype html|html|table|body|head|meta)\b", re.IGNORECASE)


def read_tables(file: InputFile, settings: InputSettings) -> list[Table]:
    """The tables of a file: one, or one for each sheet that is not empty."""
    check_size(file.name, len(file.content))
    for mark, what in _UNREAD.items():
        if file.content.startswith(mark):
            raise InputError(f"{file.name} is {what}.")
    try:
        if file.content.startswith(b"PK\x03\x04"):
            return read_workbook(file, settings)
        if file.content.startswith(b"PAR1"):
            return [read_parquet(file, settings)]
        text = as_text(file, settings.encoding)
        tables = _read_text(InputFile(file.name, text.content), text.encoding, settings)
    except RecursionError:
        raise too_deep(file.name) from None
    return [_with_encoding(table, text) for table in tables]


def _with_encoding(table: Table, text: Text) -> Table:
    warnings = text.warnings
    if text.guessed and not all(
        pc.all(pc.string_is_ascii(c), min_count=0).as_py() for c in table.columns.values()
    ):
        warnings += (
            f"{table.file} is not UTF-8, and is read as {text.encoding}, which is a guess. "
            f"If names look wrong, set {setting('encoding')}.",
        )
    note = {} if text.encoding.startswith("utf-8") else {"Encoding": text.encoding}
    return replace(table, warnings=warnings, notes={**table.notes, **note})


def _read_text(file: InputFile, encoding: str, settings: InputSettings) -> list[Table]:
    start = file.content[:4000].decode(encoding, "ignore").lstrip("\ufeff \t\r\n")
    if looks_like_json(start):
        return [read_json(file.name, file.content.decode(encoding), settings)]
    if not _MARKUP.match(start):
        return [read_delimited(file, encoding, settings)]
    text = file.content.decode(encoding).lstrip("\ufeff")
    first = re.search(r"<(?![?]|!--)", start)
    if first and _HTML.match(start, first.start()):
        return [read_html(file.name, text, settings)]
    return read_xml(file.name, text, settings)
