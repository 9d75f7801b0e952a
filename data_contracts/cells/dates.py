"""A column of dates, read under one format.

A million timestamps hold only a few thousand days. So the time of day is taken out of all of them at once,
and what is left is parsed once for each distinct value.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from data_contracts.cells.column import Column, Floats, Locate, Mask
from data_contracts.cells.date_text import CLOCK, Order, Written, month_names, split_date
from data_contracts.errors import InputError
from data_contracts.settings.input import InputSettings
from data_contracts.vocabulary.words import is_empty
from data_contracts.wording import quoted, setting

DAY = 86400.0
_EPOCH = datetime(1970, 1, 1)
_EARLIEST, _LATEST = -631152000.0, 4102444800.0  # 1950 and 2100
_EXCEL_EPOCH = 25569
_CLOCK = (
    r"^(?P<a>[^:]*[^:0-9]|)(?P<h>[0-9]{1,2}):(?P<m>[0-9]{2})(?::(?P<s>[0-9]{2})(?:[.,][0-9]+)?)?(?P<b>.*)$"
)
_PLACEHOLDER = re.compile(r"0000-00-00|0001-01-01|1900-01-01|1970-01-01|9999-|0$")
_ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}


@dataclass(frozen=True)
class Dates:
    seconds: Floats  # since 1970, on the clock of the chosen zone; NaN where there is no date
    unreadable: Mask  # filled, but not with a date
    format: str
    zoned: bool = False


def to_moment(seconds: float) -> datetime:
    return _EPOCH + timedelta(seconds=float(seconds))


def to_seconds(moment: datetime, zone: str | None = None) -> float:
    if moment.tzinfo:
        moment = moment.astimezone(ZoneInfo(zone) if zone else UTC).replace(tzinfo=None)
    return (moment - _EPOCH).total_seconds()


def end_of(text: str, zone: str | None) -> float:
    """Where observation until a date or moment of the settings ends. A date includes its whole day."""
    return to_seconds(datetime.fromisoformat(text), zone) + (1 if ":" in text else DAY)


class _Split:
    """A column taken apart, with the order of day, month and year still open."""

    def __init__(self, column: Column) -> None:
        parts = pc.extract_regex(column.texts, _CLOCK)
        self.hours, minutes, seconds = (_floats(pc.struct_field(parts, name)) for name in "hms")
        self.past_hour = np.where((minutes < 60) & (seconds <= 60), minutes * 60 + seconds, np.nan)
        rest = pc.binary_join_element_wise(pc.struct_field(parts, "a"), pc.struct_field(parts, "b"), CLOCK)
        rest = pc.coalesce(rest, column.texts)
        is_number = pc.match_substring_regex(rest, r"^(?:[0-9]{5}|[0-9]{9,13})(?:[.,][0-9]+)?$")
        self.numbers = _floats(pc.replace_substring(pc.if_else(is_number, rest, ""), ",", "."))
        self.texts, self.codes = Column("", pc.if_else(is_number, "", rest)).distinct
        dated = [text for text in self.texts if re.search(r"\d", text)]
        names = month_names(dated[:: len(dated) // 2000 + 1])
        self.written = [split_date(text, names) for text in self.texts]

    def undecided(self) -> list[Written]:
        return [written for written in self.written if written and not written.order]


def _floats(texts: pa.Array) -> Floats:
    filled = pc.if_else(pc.equal(texts, ""), None, texts)
    return pc.cast(filled, pa.float64()).fill_null(0).to_numpy()


def looks_dated(column: Column, settings: InputSettings, share: float = 0.5) -> bool:
    """Whether at least `share` of the filled cells are dates under some format."""
    sample = column.sample(40)
    given = ~sample.map(lambda text: is_empty(text) or bool(_PLACEHOLDER.match(text)))
    if not given.any():
        return False
    split = _Split(sample)
    readable = np.array([written is not None for written in split.written])[split.codes]
    readable |= np.isfinite(_from_numbers(split.numbers))
    if settings.date_format:
        readable |= np.isfinite(_by_format(sample, settings).seconds)
    return bool(readable[given].mean() >= share)


def read_dates(
    locate: Locate, column: Column, settings: InputSettings, others: Iterable[Column] = ()
) -> Dates:
    """`others` are more dates of the same file, which may show whether the day comes first."""
    if settings.date_format:
        return _by_format(column, settings)
    split = _Split(column)
    order = _order(locate, column, split, settings, others)

    def per_row(values: Sequence[float | None]) -> Floats:
        return np.array(values, dtype=float)[split.codes]

    written = [w or Written((0, 0, 0), "ymd") for w in split.written]
    days = per_row([(day - _EPOCH.date()).days if (day := w.day(order)) else None for w in written])
    clocks = np.array([(*w.clock, 0, 0, 0)[:3] for w in written], dtype=float).reshape(-1, 3)[split.codes]
    hours, meridiem = split.hours + clocks[:, 0], per_row([w.meridiem for w in written])
    hours = np.where(np.isnan(meridiem) | (hours > 12), hours, hours % 12 + meridiem)
    past_hour = split.past_hour + clocks[:, 1] * 60 + clocks[:, 2]
    seconds = np.where((hours <= 24) & (past_hour <= 3600), days * DAY + hours * 3600 + past_hour, np.nan)
    seconds = np.where(split.numbers > 0, _from_numbers(split.numbers), seconds)
    offsets = np.where(split.numbers >= 1e8, 0.0, per_row([w.offset for w in written]))

    blank = per_row([is_empty(text) or bool(_PLACEHOLDER.match(text)) for text in split.texts]) > 0
    blank &= split.numbers == 0
    seconds[blank | ~((seconds > _EARLIEST) & (seconds < _LATEST))] = np.nan
    zoned = np.isfinite(offsets) & np.isfinite(seconds)
    seconds[zoned] = _in_zone(seconds[zoned] - offsets[zoned], settings.time_zone)

    format = "no dates"
    if len(readable := np.flatnonzero(np.isfinite(seconds))):
        first = readable[0]
        kind = "Unix time" if split.numbers[first] >= 1e8 else "Excel serial number"
        kind = kind if split.numbers[first] else _ORDERS[written[split.codes[first]].order or order]
        format = f"{kind}, as in {quoted(column.text(first))}"
    return Dates(seconds, np.isnan(seconds) & ~blank, format, bool(zoned.any()))


def _from_numbers(numbers: Floats) -> Floats:
    """Excel serial numbers, and Unix times in seconds or milliseconds. Their ranges do not overlap."""
    serial = np.round((numbers - _EXCEL_EPOCH) * DAY)
    seconds = np.floor(np.select([numbers < 1e5, numbers < 1e11], [serial, numbers], numbers / 1000))
    return np.where((seconds > 3e8) & (seconds < _LATEST), seconds, np.nan)


def _in_zone(utc: Floats, zone: str | None) -> Floats:
    if zone is None:
        return utc
    local = pc.local_timestamp(pa.array(utc.astype(np.int64), pa.timestamp("s", zone)))
    return local.cast(pa.int64()).to_numpy().astype(float)


def _by_format(column: Column, settings: InputSettings) -> Dates:
    format = settings.date_format or ""

    def parse(text: str) -> float:
        # A workbook's date cells arrive in ISO form, whatever they look like on screen.
        for read in (lambda: datetime.strptime(text, format), lambda: datetime.fromisoformat(text)):
            try:
                return to_seconds(read(), settings.time_zone)
            except (ValueError, OverflowError):
                continue
        return np.nan

    seconds = column.map(parse, float)
    seconds[~((seconds > _EARLIEST) & (seconds < _LATEST))] = np.nan
    return Dates(seconds, np.isnan(seconds) & ~column.map(is_empty), format, "%z" in format)


def _days(dates: Sequence[Written], order: Order) -> list[date]:
    return [day for written in dates if (day := written.day(order))]


def _plausible_orders(dates: Sequence[Written]) -> list[Order]:
    """The orders that explain the dates. A typing error or two does not rule one out for all the rest."""
    days = {order: _days(dates, order) for order in ("dmy", "mdy", "ymd")}
    most = max(map(len, days.values()))
    spans = {order: max(found) - min(found) for order, found in days.items() if found and len(found) == most}
    # With two-digit years, taking days for years scatters the dates over decades.
    if "ymd" in spans and all(3 * spans["ymd"] < span for order, span in spans.items() if order != "ymd"):
        return ["ymd"]
    only_day_first = sum(w.day("mdy") is None and w.day("dmy") is not None for w in dates)
    only_month_first = sum(w.day("dmy") is None and w.day("mdy") is not None for w in dates)
    if only_day_first > 4 * only_month_first:
        return ["dmy"]
    if only_month_first > 4 * only_day_first:
        return ["mdy"]
    return [] if only_day_first else ["dmy", "mdy"]


def _order(
    locate: Locate, column: Column, split: _Split, settings: InputSettings, others: Iterable[Column]
) -> Order:
    dates = split.undecided()
    if settings.day_first is not None or not dates:
        return "dmy" if settings.day_first else "mdy"
    orders = _plausible_orders(dates)
    if len(orders) == 2:
        if all(w.day("dmy") == w.day("mdy") for w in dates) or all(w.dotted for w in dates):
            return "dmy"  # no country writes month.day.year
        orders = _plausible_orders(dates + [w for other in others for w in _Split(other).undecided()])
    if len(orders) == 1:
        return orders[0]
    differing = [bool(w and w.day("dmy") != w.day("mdy")) for w in split.written]
    position = int(np.argmax(np.array(differing)[split.codes]))
    cause = "no date in the file shows which" if orders else "the file has dates of both kinds"
    raise InputError(
        f"{locate(position, column)}: {quoted(column.text(position))} may have the day or the month first, and {cause}. "
        f"Set day_first (--day-first or --no-day-first) or {setting('date_format')}."
    )
