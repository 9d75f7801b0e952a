"""What a column looks like, for when its header is not enough."""

from functools import partial

import numpy as np

from data_contracts.cells.column import Column, Floats
from data_contracts.cells.dates import looks_dated
from data_contracts.cells.numbers import is_numeric, to_number
from data_contracts.settings.input import InputSettings
from data_contracts.vocabulary.headers import fields_of, unit_of


def rough_numbers(column: Column) -> Floats:
    """The numbers well enough to see their shape, before the decimal mark is settled."""
    numbers = column.map(partial(to_number, decimal="."), float)
    if np.isnan(numbers).any():
        numbers = np.fmin(numbers, column.map(partial(to_number, decimal=","), float))
    return numbers[np.isfinite(numbers)]


def rises(column: Column, strictly: bool = False) -> bool:
    steps = np.diff(rough_numbers(column))
    return is_numeric(column) and bool((steps > 0).all() if strictly else (steps >= 0).all())


def numbers_rows(column: Column) -> bool:
    """Whether a column runs 0, 1, 2... or 1, 2, 3..."""
    numbers = rough_numbers(column)
    return len(numbers) == len(column.texts) and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def is_dated(column: Column, settings: InputSettings) -> bool:
    """Bare numbers are dates only under a calendar's header: 45000 is also a fine time in seconds."""
    calendar = fields_of(column.header).keys() & {"date", "created", "period_end", "period_start"}
    if calendar or not is_numeric(column):
        return looks_dated(column, settings)
    return unit_of(column.header) in ("day", "week", "month") and looks_dated(column, settings, 1.0)


def holds_amounts(column: Column, settings: InputSettings) -> bool:
    """A column such as "Created" or "Fixed" may hold counts, or dates written as numbers."""
    may_be_dated = fields_of(column.header).keys() & {"created", "closed"}
    return is_numeric(column) and not (may_be_dated and looks_dated(column, settings))
