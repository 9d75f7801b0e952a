"""Which rows of a grid are its header, and which are titles, footers and padding."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

from data_contracts.settings.input import InputSettings
from data_contracts.vocabulary.headers import fields_of, is_unit
from data_contracts.vocabulary.words import key, tokens, value_words

Row = list[str]
HEAD = 60  # rows in which the header is looked for
SPACE = " \t\r\n\u00a0\u202f\u3000\u200b\ufeff\x00\x1a"
_NUMBER = re.compile(r"[-+]?[\d.,' ]*\d[.,]?(?:[eE][-+]?\d+)?")
_DATE = re.compile(r".{0,12}?\d[-/. 年]+\w+\.?[-/., 月]+\d")
_TOTAL = re.compile(
    r"(?:displaying|showing)(?: issues)? [\d,]+(?: ?(?:to|-|–) ?[\d,]+)?(?: issues)? of (\d[\d,]{0,15})",
    re.IGNORECASE,
)


def filled(row: Row) -> Row:
    return [text for cell in row if (text := cell.strip(SPACE))]


def _is_number(cell: str) -> bool:
    return len(cell) < 40 and _NUMBER.fullmatch(cell) is not None


def _is_date(cell: str) -> bool:
    return len(cell) < 80 and _DATE.match(cell) is not None


def has_values(row: Row) -> bool:
    return any(_is_number(cell) or _is_date(cell) for cell in filled(row))


def known_headers(row: Row, settings: InputSettings) -> int:
    """How many cells of a row are headers that we know. A row of values has none."""
    cells = filled(row)
    values = sum(_is_number(cell) or _is_date(cell) for cell in cells)
    if 4 * values > len(cells):
        return 0
    named = {key(name) for name in settings.columns.values()}
    known = sum(bool(fields_of(cell[:200])) or key(cell) in named for cell in set(cells))
    # "Closed" and "Fixed" are headers and values alike.
    return 0 if known <= 5 and any(map(_is_date, cells)) else known


def find_header(rows: Sequence[Row], settings: InputSettings) -> int | None:
    """The position of the header among the first rows, or None if they start with values."""
    texts = {index: cells for index, row in enumerate(rows) if (cells := filled(row))}
    valued = {index for index, cells in texts.items() if has_values(cells)}
    widths = Counter(len(texts[index]) for index in valued or texts)
    usual = max(widths, key=lambda width: (widths[width], width), default=0)
    best, best_score = None, None
    values_above = 0
    for index, following in zip(texts, [*list(texts)[1:], None], strict=False):
        cells = texts[index]
        known = known_headers(cells, settings)
        if known < 2 and (index in valued or values_above > 1):
            values_above += index in valued and len(cells) >= usual
        elif known >= 2 or 2 * len(cells) >= usual:
            score = (len(cells) >= usual or known >= 2, known, following in valued, len(cells))
            if best_score is None or score > best_score:
                best, best_score = index, score
    return best


def turned(rows: Sequence[Row]) -> list[Row] | None:
    """A series that runs across the page, with its headers in the first column, turned upright."""
    starts = [(cells[0], cells[1:]) for row in rows if len(cells := filled(row)) > 1]
    across = [
        name for name, rest in starts if len(rest) > 2 and all(_is_number(c) or _is_date(c) for c in rest)
    ]
    if (
        len(rows) >= HEAD
        or len(across) < len(starts)
        or len({name for name in across if fields_of(name)}) < 2
    ):
        return None
    return list(map(list, zip_longest(*(row for row in rows if len(filled(row)) > 1), fillvalue="")))


def is_units_row(row: Row) -> bool:
    """A row below the header such as `(hours), (count)`."""
    cells = filled(row)
    return all(cell == "-" or is_unit(cell) or re.fullmatch(r"[(\[]\D*[)\]]", cell) for cell in cells)


def is_filler(row: Row, header: Row) -> bool:
    """An empty row, a comment, a ruled line or the header again."""
    text = "".join(row).strip(SPACE)
    if not text.strip("-=:+ "):
        return len(text) != 1
    cells = filled(row)
    comment = text.startswith(("# ", "//")) and not has_values(cells[1:])
    return comment or [cell.casefold() for cell in cells] == header


def is_footer(row: Row, width: int, after_gap: bool) -> bool:
    """Whether a row at the end of a table `width` wide is a sum or a remark, and not a record."""
    cells = filled(row)
    if not cells:
        return True
    words, rest = tokens(cells[0]), cells[1:]
    if words and words[0] in value_words("total") and len(words) <= 3:
        sums = all(_is_number(cell.rstrip("%")) and not _is_date(cell) for cell in rest)
        if sums or (len(words) == 1 and not any(map(_is_date, rest))):
            return True
    if words and words[0] in value_words("footer") and len(rest) == 1:
        return cells[0].endswith(":") or (after_gap and len(words) <= 2) or not has_values(rest)
    if rest or _is_number(cells[0]) or re.fullmatch(r"[\w.]+-\d+", cells[0]):
        return False
    if not words or words[0] in value_words("footer"):
        return True
    letters = sum(word.isalpha() for word in words)
    return letters >= (4 if width == 1 else 1 if after_gap else 2)


def stated_total(text: str) -> int | None:
    """The number of matching issues that a title or footer gives."""
    found = _TOTAL.search(text)
    return int(found[1].replace(",", "")) if found else None
