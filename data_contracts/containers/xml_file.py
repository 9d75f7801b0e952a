"""XML exports, Jira's RSS among them, and the XML workbook of Excel 2003 that MantisBT writes."""

import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from data_contracts.containers.grid import sheet_tables
from data_contracts.containers.layout import Row
from data_contracts.containers.records import records_table, too_deep
from data_contracts.containers.table import Table, check_size
from data_contracts.errors import InputError
from data_contracts.limits import MAX_NESTING
from data_contracts.settings.input import InputSettings

_RECORDS = ("item", "bug", "issue", "defect", "workitem")
_FORBIDDEN = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")  # trackers let these through from pasted logs


def read_xml(file: str, text: str, settings: InputSettings) -> list[Table]:
    root = _parse(file, text)
    if root.tag == "Workbook":
        sheets = {sheet.get("Name", ""): _sheet_rows(file, sheet) for sheet in root.iter("Worksheet")}
        return sheet_tables(file, "Excel XML", sheets, settings)
    records = [value for element in _records(root) if isinstance(value := _value(element), dict)]
    counts = (root.get("total_count"), *(issue.get("total") for issue in root.iterfind("channel/issue")))
    total = next((int(count) for count in counts if count and count.isdecimal() and len(count) < 16), None)
    return [replace(records_table(file, "XML", records, settings), total=total)]


def _parse(file: str, text: str) -> Element:
    depth = 0
    events = iterparse(io.StringIO(_FORBIDDEN.sub(" ", text).lstrip()), ("start", "end"))
    try:
        for event, element in events:
            depth += 1 if event == "start" else -1
            if depth > MAX_NESTING:
                raise too_deep(file)
            if event == "end":
                element.tag = element.tag.rpartition("}")[2]
                element.attrib = {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
    except DefusedXmlException:
        raise InputError(
            f"{file} declares XML entities, which are not read. Export it again, or as CSV."
        ) from None
    except ParseError as error:
        raise InputError(f"{file}: the XML is damaged or cut off ({error}). Export it again.") from None
    return element


def _records(root: Element) -> list[Element]:
    """The shallowest elements with a known name, or else the largest family of like elements."""
    level = [root]
    largest: list[Element] = []
    while level := [child for parent in level for child in parent]:
        full = [element for element in level if len(element) or len(element.attrib) > 1]
        if known := [
            element for element in full if element.tag.lower() in _RECORDS and not element.get("total")
        ]:
            return known
        for tag, count in Counter(element.tag for element in full).most_common(1):
            if count > len(largest) and len(largest) < 2:
                largest = [element for element in full if element.tag == tag]
    return largest


def _value(element: Element) -> Any:
    if element.tag == "resolution" and element.get("id") == "-1":  # Jira's "Unresolved", in any language
        return None
    if not len(element):
        return (element.text or "").strip() or dict(element.attrib) or None
    children: dict[str, list[Any]] = {}
    for child in element:
        children.setdefault(child.tag, []).append(_value(child))
    if len(children) == 1 and element.tag.rstrip("s") == next(iter(children)):  # <labels><label>
        return next(iter(children.values()))
    return dict(element.attrib) | {
        tag: found if len(found) > 1 else found[0] for tag, found in children.items()
    }


def _sheet_rows(file: str, sheet: Element) -> Iterator[Row]:
    for row in sheet.iter("Row"):
        cells: Row = []
        for cell in row.iter("Cell"):
            if (index := cell.get("Index", "")[:9]).isdecimal():
                check_size(file, 0, int(index))
                cells += [""] * (int(index) - 1 - len(cells))
            cells.append("".join(text for data in cell.iterfind("Data") for text in data.itertext()))
        yield cells
