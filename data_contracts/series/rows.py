"""Putting the rows of a series in order."""

from dataclasses import replace

import numpy as np

from data_contracts.cells.column import Column, Floats
from data_contracts.ingested import Ingested

Frame = dict[str, Floats]


def previous(values: Floats, first: float = np.nan) -> Floats:
    return np.concatenate([[first], values[:-1]])[: len(values)]


def newest_first(values: Floats) -> bool:
    steps = np.diff(values)
    return bool((steps <= 0).all() and (steps < 0).sum() >= 3)


def in_order(item: Ingested, frame: Frame, rows: np.ndarray) -> tuple[Ingested, Frame]:
    columns = {
        field: Column(column.header, column.texts.take(rows)) for field, column in item.columns.items()
    }
    moved = replace(item, columns=columns, origins=item.origins.take(rows))
    return moved, {field: values[rows] for field, values in frame.items()}
