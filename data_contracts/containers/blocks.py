"""A large CSV file in blocks of whole rows, which Arrow reads many times as fast as the `csv` module.

Arrow gets only the blocks on which the two cannot differ: every quote is in its place, and every row
is as wide as the header.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

EDGE = 1 << 17  # bytes at each end that are left to the careful reader, for the header and the footer
BLOCK = 1 << 21
_QUOTE, _NEWLINE = ord('"'), ord("\n")


def split_blocks(content: memoryview, delimiter: str) -> Iterator[tuple[memoryview, bool]]:
    """Blocks of whole rows, each with whether Arrow may read it."""
    data = np.frombuffer(content, np.uint8)
    beside_quote = np.zeros(256, dtype=bool)
    beside_quote[[ord(mark) for mark in f'"\r\n{delimiter}' if mark.isascii()]] = True
    start, size = 0, EDGE
    while start + size + EDGE < len(data) and delimiter.isascii() and delimiter != " ":
        window = data[start : start + size]
        quotes, newlines = np.flatnonzero(window == _QUOTE), np.flatnonzero(window[-EDGE:] == _NEWLINE)
        newlines += len(window) - len(window[-EDGE:])
        row_ends = newlines[np.searchsorted(quotes, newlines) % 2 == 0]
        if not len(row_ends):
            size *= 2
            continue
        length = int(row_ends[-1]) + 1
        opening, closing = quotes[: np.searchsorted(quotes, length)].reshape(-1, 2).T
        neighbours = (window.take(opening - 1, mode="clip"), window.take(closing + 1))
        if not all(beside_quote.take(side).all() for side in neighbours):
            break  # past a stray quote, counting quotes no longer finds the ends of rows
        yield content[start : start + length], start > 0
        start, size = start + length, BLOCK
    yield content[start:], False


def read_block(
    block: memoryview, delimiter: str, width: int, wanted: Sequence[int]
) -> dict[int, pa.Array] | None:
    """The wanted columns by position, or None if some row is not `width` wide."""
    names = list(map(str, range(width)))
    kept = {names[index]: pa.string() for index in wanted}
    # Arrow needs newlines_in_values only to find block ends, which costs it a second pass.
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(block),
            arrow_csv.ReadOptions(use_threads=False, block_size=len(block) + 1, column_names=names),
            arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(check_utf8=False, column_types=kept, include_columns=list(kept)),
        )
    except pa.ArrowInvalid:
        return None
    return {index: table[names[index]].combine_chunks() for index in wanted}
