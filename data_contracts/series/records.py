"""The tables of a series as one frame of numbers."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from data_contracts.cells.column import stacked
from data_contracts.cells.dates import read_dates
from data_contracts.cells.numbers import is_numeric, read_numbers
from data_contracts.containers.table import Table
from data_contracts.errors import InputError
from data_contracts.ingested import Ingested, Origins, describe
from data_contracts.limits import MAX_INTERVALS
from data_contracts.series.counts import with_counts
from data_contracts.series.fields import SeriesFields
from data_contracts.series.labels import read_labels
from data_contracts.series.shapes import is_dated
from data_contracts.series.times import with_times
from data_contracts.settings.input import InputSettings
from data_contracts.wording import setting


def ingest_series(
    name: str, tables: Sequence[Table], fields: Sequence[SeriesFields], settings: InputSettings
) -> Ingested:
    origins = Origins.of(tables)
    _check_usable(origins, fields, settings)
    lengths = list(map(len, tables))
    columns = {field: stacked([f.columns[field] for f in fields], lengths) for field in fields[0].columns}
    layout = "Counts per interval" if fields[0].kind == "counts" else "Failure times"
    reading = describe(tables, layout, columns)

    time = columns.get("time")
    dated = time is not None and is_dated(time, settings)
    labelled = time is not None and not dated and not is_numeric(time)
    numeric = {
        field: column for field, column in columns.items() if column is not time or not (dated or labelled)
    }
    frame = read_numbers(origins.cell, numeric, settings.decimal, tables[0].decimal)
    frame["surplus"] = np.concatenate([table.surplus for table in tables]).astype(float)
    if time and dated:
        dates = read_dates(origins.cell, time, settings)
        frame["time"], reading["Dates"] = dates.seconds, dates.format
    elif time and labelled:
        frame["time"] = read_labels(time)[0]

    warnings = (*fields[0].warnings, *(warning for table in tables for warning in table.warnings))
    item = Ingested(name, fields[0].kind, settings, pd.DataFrame(), columns, origins, reading, warnings)
    return with_times(item, frame) if item.kind == "times" else with_counts(item, frame, dated, labelled)


def _check_usable(origins: Origins, fields: Sequence[SeriesFields], settings: InputSettings) -> None:
    if any(set(found.columns) != set(fields[0].columns) for found in fields):
        raise InputError(
            f"{origins.files} cannot form one series, because their columns differ. "
            "Give them as separate data sets."
        )
    if len(origins.rows) > MAX_INTERVALS:
        raise InputError(
            f"{origins.files} has more than {MAX_INTERVALS:,} rows, which is the limit for a series. "
            "Count the failures in longer intervals."
        )
    if settings.effort not in (None, "none") and fields[0].kind == "times":
        raise InputError(
            f"{origins.files} holds failure times, and {setting('effort')} is for counts per interval. "
            f"Remove the setting, or name the column as the time: {setting('columns', 'failure_time=NAME')}."
        )
