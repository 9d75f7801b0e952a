"""Numbers as people write them: 1234.5, 1 234,5, 1,234.5, 1'234.5."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from data_contracts.cells.column import Column, Floats, Locate
from data_contracts.errors import InputError
from data_contracts.vocabulary.words import fold
from data_contracts.wording import quoted, setting

_OTHER = {".": ",", ",": "."}
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?:(?:[{other} '’]\d\d)*[{other} '’]\d{{3}})+)(?:[{mark}]\d*)?(?:e[-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in _OTHER.items()
}
_LARGEST = 1e15


def to_number(text: str, decimal: str) -> float:
    text = fold(text[:100]).replace("−", "-").removeprefix("'")
    if _NUMBER[decimal].fullmatch(text):
        with suppress(ValueError):
            number = float(re.sub(f"[{_OTHER[decimal]} '’]", "", text).replace(",", "."))
            if abs(number) <= _LARGEST:
                return number
    return math.nan


def _readings(column: Column) -> dict[str, Floats]:
    return {mark: column.map(lambda text, mark=mark: to_number(text, mark), float) for mark in ".,"}  # type: ignore[misc]


def is_numeric(column: Column) -> bool:
    """Whether at least half of the filled cells are numbers."""
    readings = _readings(column.sample(30))
    readable = np.isfinite(readings["."]) | np.isfinite(readings[","])
    return bool(len(readable) and readable.mean() >= 0.5)


def read_numbers(
    locate: Locate, columns: Mapping[str, Column], stated: str | None, usual: str | None
) -> dict[str, Floats]:
    """The columns as numbers under one decimal mark, with NaN for cells that are none."""
    readings = {field: _readings(column) for field, column in columns.items()}
    readable = {mark: sum(np.isfinite(r[mark]).sum() for r in readings.values()) for mark in ".,"}
    if stated or readable["."] != readable[","]:
        mark = stated or max(readable, key=lambda mark: readable[mark])
        return {field: reading[mark] for field, reading in readings.items()}
    return {
        field: _undecided(locate, field, columns[field], reading, usual)
        for field, reading in readings.items()
    }


def _undecided(
    locate: Locate, field: str, column: Column, reading: dict[str, Floats], usual: str | None
) -> Floats:
    """A column whose marks, if any, are all followed by three digits."""
    differing = np.flatnonzero(np.abs(reading["."] - reading[","]) > 0)
    if not len(differing):
        return reading["."]
    example = column.text(differing[0])
    if usual == "." and "." in example:
        return reading["."]
    if field in ("count", "cumulative", "corrections"):
        sound = [mark for mark, numbers in reading.items() if not (numbers % 1 > 0).any()]
    else:
        sound = [mark for mark, numbers in reading.items() if not (np.diff(numbers) < 0).any()]
    if len(sound) == 1 and field != "gap":
        return reading[sound[0]]
    raise InputError(
        f"{locate(int(differing[0]), column)}: "
        f"{quoted(example)} may be {reading['.'][differing[0]]:g} or {reading[','][differing[0]]:g}. "
        f"Set {setting('decimal')} to the decimal mark, a point or a comma."
    )
