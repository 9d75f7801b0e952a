"""Tells the container from the content, since file extensions often lie."""

import codecs
import re
from dataclasses import replace

from data_contracts.containers.delimited import read_delimited
from data_contracts.containers.encoding import detect_encoding
from data_contracts.containers.html_file import read_html
from data_contracts.containers.json_file import read_json
from data_contracts.containers.parquet import read_parquet
from data_contracts.containers.records import too_deep
from data_contracts.containers.table import Table
from data_contracts.containers.workbook import read_workbook
from data_contracts.containers.xml_file import read_xml
from data_contracts.dataset import InputFile
from data_contracts.errors import InputError
from data_contracts.limits import MAX_FILE_BYTES
from data_contracts.settings.input import InputSettings

_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as xlsx or CSV, with no password",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"%PDF": "a PDF document. Export the issues as CSV",
}
_JSON = re.compile(r'\{\s*["}]|\[\s*(?:[\[{\]"]|-?\d[\d.eE+-]*\s*[,\]]|$)')
_HTML = re.compile(r"<(?:!doctype html|html|table|body|head|meta)\b", re.IGNORECASE)
_DECLARED = re.compile(rb"""\s*<[^>]*?encoding=["']([\w-]+)|\s*<.*?charset=["']?([\w-]+)""", re.DOTALL)


def read_tables(file: InputFile, settings: InputSettings) -> list[Table]:
    """The tables of a file: one, or one for each sheet that is not empty."""
    if len(file.content) > MAX_FILE_BYTES:
        raise InputError(
            f"{file.name} is larger than {MAX_FILE_BYTES // 1024**2:,} MB, which is the limit. Export fewer columns."
        )
    for mark, what in _UNREAD.items():
        if file.content.startswith(mark):
            raise InputError(f"{file.name} is {what}.")
    try:
        if file.content.startswith(b"PK\x03\x04"):
            return read_workbook(file, settings)
        if file.content.startswith(b"PAR1"):
            return [read_parquet(file, settings)]
        encoding, guessed = detect_encoding(file, settings.encoding, _declared(file.content))
        tables = _read_text(file, encoding, settings)
    except RecursionError:
        raise too_deep(file.name) from None
    note = {"Encoding": encoding + (", a guess: set encoding if names look wrong" if guessed else "")}
    return tables if encoding.startswith("utf-8") else [replace(t, notes={**t.notes, **note}) for t in tables]


def _declared(content: bytes) -> str | None:
    """The encoding that an XML or HTML file states."""
    found = _DECLARED.match(content[:2000])
    try:
        name = codecs.lookup((found[1] or found[2]).decode()).name if found else None
        return name if name and "<a".encode(name) == b"<a" else None
    except (LookupError, ValueError):
        return None


def _read_text(file: InputFile, encoding: str, settings: InputSettings) -> list[Table]:
    start = file.content[:4000].decode(encoding, "ignore").lstrip("\ufeff \t\r\n\x1e")
    if not (_JSON.match(start) or re.match(r"<(?:[?!]|[\w:.-]+(?:\s[^<>]*=[^<>]*)?/?>\s*(?:<|$))", start)):
        return [read_delimited(file, encoding, settings)]
    text = file.content.decode(encoding).lstrip("\ufeff")
    if not start.startswith("<"):
        return [read_json(file.name, text, settings)]
    first = re.search(r"<(?![?]|!--)", start)
    if first and _HTML.match(start, first.start()):
        return [read_html(file.name, text, settings)]
    return read_xml(file.name, text, settings)
