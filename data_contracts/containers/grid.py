"""From rows of cells to a table: finds the header, and drops titles, footers and repeated headers."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from data_contracts.containers.table import NotDataError, Table, check_size, wanted_columns
from data_contracts.errors import InputError
from data_contracts.limits import MAX_GROUPS
from data_contracts.settings.input import InputSettings
from data_contracts.vocabulary.headers import fields_of
from data_contracts.vocabulary.words import key, tokens, value_words
from data_contracts.wording import listed, quoted

Row = list[str]
HEAD = 60  # rows in which the header is looked for
_TAIL = 10  # rows in which a footer is looked for
_CHUNK = 2000
_VALUE = re.compile(r"[-+]?[\d.,' ]*\d[\d.,]*(?:[eE][-+]?\d+)?$|.{0,12}?\d[-/. ]+\w+\.?[-/., ]+\d\d")
_SPACE = " \t\r\n\u00a0\u202f\u3000\u200b\ufeff\x00\x1a"
_FORMULA = re.compile(r'^="(.*)"$')  # how some tools keep a spreadsheet from converting a value
_TOTAL = re.compile(
    r"(?:displaying|showing)(?: issues)? [\d,]+(?: ?(?:to|-|–) ?[\d,]+)?(?: issues)? of (\d[\d,]{0,15})",
    re.IGNORECASE,
)


def _filled(row: Row) -> Row:
    return [text for cell in row if (text := cell.strip(_SPACE))]


def known_headers(row: Row, settings: InputSettings) -> int:
    """How many cells of a row are headers that we know. A row of values has none."""
    cells = _filled(row)
    if 4 * sum(bool(_VALUE.match(cell)) for cell in cells) > len(cells):
        return 0
    named = {key(name) for name in settings.columns.values()}
    return sum(bool(fields_of(cell)) or key(cell) in named for cell in set(cells))


def find_header(rows: Sequence[Row], settings: InputSettings) -> int | None:
    """The position of the header among the first rows, or None if they start with values."""
    filled = {index: cells for index, row in enumerate(rows) if (cells := _filled(row))}
    valued = {index for index, cells in filled.items() if any(_VALUE.match(cell) for cell in cells)}
    widths = Counter(len(filled[index]) for index in valued or filled)
    usual = max(widths, key=lambda width: (widths[width], width), default=0)
    order = list(filled)
    best, best_score = None, None
    values_above = 0
    for index, following in zip(order, [*order[1:], None], strict=False):
        cells = filled[index]
        known = known_headers(cells, settings)
        if known < 2 and (index in valued or values_above > 1):
            values_above += index in valued and len(cells) >= usual
        elif known >= 2 or 2 * len(cells) >= usual:
            score = (len(cells) >= usual or known >= 2, known, following in valued, len(cells))
            if best_score is None or score > best_score:
                best, best_score = index, score
    return best


def _is_footer(row: Row, width: int, after_gap: bool) -> bool:
    cells = _filled(row)
    if not cells:
        return True
    words = tokens(cells[0])
    if words and words[0] in value_words("footer"):
        dated = any(_VALUE.match(cell) and len(tokens(cell)) > 2 for cell in cells[1:])
        if len(words) <= 2 and not dated and words[-1] in value_words("footer"):
            return True
        if len(cells) <= 2 and (not dated or cells[0].endswith(":") or after_gap):
            return True
    if len(cells) > 1 or _VALUE.fullmatch(cells[0]) or re.fullmatch(r"[\w.]+-\d+", cells[0]):
        return False
    letters = sum(word.isalpha() for word in words)
    return not words or (letters > 0 and after_gap and width > 1) or letters >= (2 if width > 1 else 4)


def _without_footer(rows: Iterator[Row], width: int, footer: list[str]) -> Iterator[list[Row]]:
    """The rows in chunks. Those of a footer come out empty, and their text goes into `footer`."""
    chunk = list(islice(rows, _CHUNK))
    while following := list(islice(rows, _CHUNK)):
        yield chunk[:-HEAD]
        chunk = chunk[-HEAD:] + following
    for index in reversed(range(len(chunk))):
        gap = index > 0 and not all(_filled(row) for row in chunk[max(0, index - 3) : index])
        if len(footer) == _TAIL or not _is_footer(chunk[index], width, gap):
            break
        if cells := _filled(chunk[index]):
            footer.insert(0, " ".join(cells))
        chunk[index] = []
    yield chunk


def _is_filler(row: Row, header: Row) -> bool:
    """An empty row, a comment, a ruled line or the header again."""
    text = "".join(row).strip(_SPACE)
    if not text.strip("-=:+ "):
        return len(text) != 1
    cells = _filled(row)
    comment = text.startswith(("# ", "//")) and len(cells) < max(2, len(header))
    return comment or [cell.casefold() for cell in cells] == header


def _text_column(chunks: list[pa.Array]) -> pa.Array:
    column = pc.utf8_trim(pa.chunked_array(chunks, pa.string()).combine_chunks(), _SPACE)
    if pc.any(pc.starts_with(column, '="')).as_py():
        return pc.replace_substring_regex(column, _FORMULA.pattern, r"\1")
    return column


def stated_total(text: str) -> int | None:
    """The number of matching issues that a title or footer gives."""
    found = _TOTAL.search(text)
    return int(found[1].replace(",", "")) if found else None


def sheet_tables(
    file: str, format: str, sheets: Mapping[str, Iterable[Row]], settings: InputSettings
) -> list[Table]:
    names = [name for name in sheets if not settings.sheet or name.casefold() == settings.sheet.casefold()]
    if settings.sheet and not names:
        raise InputError(
            f"{file} has no sheet {quoted(settings.sheet)}. Name one of these: {listed(map(quoted, sheets))}."
        )
    if len(names) > MAX_GROUPS:
        raise InputError(
            f"{file} has more than {MAX_GROUPS:,} sheets, which is the limit. Split the workbook."
        )
    tables = []
    for name in names:
        with suppress(NotDataError):
            tables.append(grid_table(file, format, sheets[name], settings, name))
    if not tables:
        raise InputError(f"{file} is empty. Export it again.")
    return tables


def grid_table(
    file: str, format: str, rows: Iterable[Row], settings: InputSettings, sheet: str = ""
) -> Table:
    """`rows` holds every row, empty ones too, so that positions are a spreadsheet's row numbers."""
    stream = iter(rows)
    head = list(islice(stream, HEAD))
    check_size(file, 0, max(map(len, head), default=0))
    if not any(map(_filled, head)):
        raise NotDataError(f"{file} is empty. Export it again.")
    position = find_header(head, settings)
    if position is None:
        start = next((i for i, row in enumerate(head) if any(map(_VALUE.match, _filled(row)))), 0)
        headers = [f"column {index + 1}" for index in range(len(head[start]))]
    else:
        start = position + 1
        headers = [_FORMULA.sub(r"\1", cell.strip(_SPACE)) for cell in head[position]]
    width, wanted = len(headers), wanted_columns(headers, settings)
    repeat = [cell.casefold() for cell in _filled(headers)]
    lead = next((index for index, header in enumerate(headers) if header), 0)

    parts: dict[int, list[pa.Array]] = {index: [] for index in wanted}
    numbers: list[int] = []
    surplus: dict[int, int] = {}
    footer: list[str] = []
    number = start
    for chunk in _without_footer(chain(head[start:], stream), len(repeat), footer):
        kept = []
        for row in chunk:
            number += 1
            # Nearly every row passes this first test, which keeps a million of them quick.
            if len(row) != width or not row[lead][:1].isalnum() or row[lead].casefold() == repeat[0]:
                if _is_filler(row, repeat):
                    continue
                if extra := len(_filled(row[width:])):
                    surplus[len(numbers)] = extra
                row = row[:width] + [""] * (width - len(row))
            kept.append(row)
            numbers.append(number)
        check_size(file, number, width)
        for index in wanted:
            parts[index].append(pa.array([row[index] for row in kept], pa.string()))

    extra_cells = np.zeros(len(numbers), dtype=np.int64)
    extra_cells[list(surplus)] = list(surplus.values())
    titles = [" ".join(cells) for row in head[: start - (position is not None)] if (cells := _filled(row))]
    skipped = listed((text[:60] for text in titles + footer), 4)
    return Table(
        file,
        format,
        headers,
        {index: _text_column(parts.pop(index)) for index in wanted},
        np.array(numbers, dtype=np.int64),
        extra_cells,
        sheet,
        total=stated_total(" ".join(titles + footer)),
        notes={"Title and footer rows": skipped} if skipped else {},
    )
