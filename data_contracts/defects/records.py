"""The tables of an export as one frame of records."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from data_contracts.cells.column import Column, stacked
from data_contracts.cells.dates import DAY, Dates, read_dates
from data_contracts.containers.table import Table
from data_contracts.defects.doubts import cut_off
from data_contracts.defects.states import read_states
from data_contracts.errors import InputError
from data_contracts.ingested import Ingested, Origins, describe
from data_contracts.settings.input import InputSettings
from data_contracts.vocabulary.trackers import recognise
from data_contracts.wording import setting

_DATED = ("created", "closed", "updated")


def ingest_defects(
    name: str,
    tables: Sequence[Table],
    fields: Sequence[Mapping[str, Column]],
    settings: InputSettings,
    complete: bool,
) -> Ingested:
    """`complete` says that paging went on until it met an empty page."""
    origins = Origins.of(tables)
    if settings.effort not in (None, "none"):
        raise InputError(
            f"{origins.files} lists defects, and {setting('effort')} is for counts per interval. "
            "Remove the setting, or give a table of failures and effort per interval."
        )
    names = dict.fromkeys(field for found in fields for field in found)
    columns = {
        field: stacked([found.get(field) for found in fields], list(map(len, tables))) for field in names
    }

    def dates(field: str) -> Dates:
        others = [columns[other] for other in _DATED if other != field and other in columns]
        return read_dates(origins.cell, columns[field], settings, others)

    created = dates("created")
    closed = dates("closed") if "closed" in columns else None
    no_dates = np.zeros(len(created.seconds), dtype=bool)
    states = read_states(columns, np.isfinite(closed.seconds) if closed else no_dates, settings)
    frame = {"surplus": np.concatenate([table.surplus for table in tables]), "created": created.seconds}
    if closed:
        # Trackers leave a date on reopened and even on unresolved records. It means nothing there.
        seconds = np.where(states.closed, closed.seconds, np.nan)
        # A date alone may mean any time of that day. A local time may fall in the hour that clocks repeat.
        slack = np.where(seconds % DAY == 0, DAY - 1, 0 if closed.zoned and not settings.time_zone else 3600)
        unreadable = closed.unreadable & (states.closed | ("status" not in columns))
        frame |= {
            "closed": seconds,
            "closed_by": seconds + slack,
            "closed_unreadable": unreadable.astype(int),
        }
    frame |= {"is_closed": states.closed, "is_rejected": states.rejected, "assumed_open": states.assumed_open}

    tracker = recognise(tables[0].headers)
    layout = f"{tracker.name} export" if tracker.name else "List of defects"
    reading = describe(tables, layout, columns) | {"Dates": created.format}
    if created.zoned:
        reading["Time zone"] = settings.time_zone or "UTC"
    warnings = []
    if len(tables) > 1 and "id" not in columns:
        warnings.append("The files have no id column, so a record that is in two of them counts twice.")
    for field in ("type", "labels"):
        if lacking := [
            t.place for t, found in zip(tables, fields, strict=True) if field in names and field not in found
        ]:
            warnings.append(f"{lacking[0]} has no {field} column, unlike the other files of this data set.")
    doubts = cut_off(tables, columns.get("id"), tracker, complete)
    return Ingested(
        name,
        "defects",
        settings,
        pd.DataFrame(frame, copy=False),
        columns,
        origins,
        reading,
        (*warnings, *(warning for table in tables for warning in table.warnings)),
        doubts,
        tracker=tracker,
        zoned=created.zoned,
    )
