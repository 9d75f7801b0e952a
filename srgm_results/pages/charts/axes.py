"""Axes with round numbers or calendar dates."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from srgm_engine.data import Array
from srgm_engine.timeline import Timeline
from srgm_results.pages.formats import day, sentence

MOST_TICKS = 7
_SUFFIXES = ((1e12, ""), (1e9, "G"), (1e6, "M"), (1e3, "k"))
_HOURS = (1, 2, 3, 6, 12, 24, 48, 96, 168, 336)
_MONTHS = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 2400, 6000, 12000, 24000)


@dataclass(frozen=True)
class Axis:
    title: str
    low: float
    high: float
    ticks: dict[float, str]

    def place(self, values: Array) -> Array:
        """0 at the low end, 1 at the high end."""
        return (values - self.low) / (self.high - self.low)

    @property
    def labels(self) -> list[tuple[float, str]]:
        """Each tick's place in per cent, and its text."""
        width = self.high - self.low
        return [(round(100 * (value - self.low) / width, 2), text) for value, text in self.ticks.items()]

    @property
    def crowded(self) -> bool:
        """Whether a phone has room for only every other label."""
        return len(self.ticks) * max(map(len, self.ticks.values()), default=0) > 32


def round_step(at_least: float) -> float:
    """The next of 1, 2, 5, 10, 20 and so on."""
    power = 10.0 ** math.floor(math.log10(at_least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= at_least * (1 - 1e-9))


def number_axis(title: str, low: float, high: float, *, whole: bool = False, widen: bool = True) -> Axis:
    """`whole` keeps ticks off fractions; `widen` moves both ends out to a tick."""
    high = max(high, low + whole)
    if high - low <= 1e-6 * max(abs(low), abs(high), 1e-200):
        high = low + (abs(low) if abs(low) > 1e-200 else 1)
    step = max(round_step((high - low) / (MOST_TICKS - widen)), whole)
    if widen:
        low, high = math.floor(low / step + 1e-9) * step, math.ceil(high / step - 1e-9) * step
    values = [i * step for i in range(math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6) + 1)]
    size = max(abs(low), abs(high))
    return Axis(title, low, high, {value: _short(value, size) for value in values})


def percent_axis(title: str, low: float, high: float) -> Axis:
    axis = number_axis(title, low, high)
    return Axis(title, axis.low, axis.high, {v: f"{_short(100 * v, 100)}%" for v in axis.ticks})


def time_axis(timeline: Timeline, low: float, high: float) -> Axis:
    """Calendar dates where the data has them, else the data's own unit."""
    first, last = timeline.moment(low), timeline.moment(high)
    if not (timeline.origin and first and last and last - first >= timedelta(hours=2)):
        units = timeline.span(2).removeprefix("2 ")
        return number_axis(f"{sentence(units)} since the start", low, high, widen=False)
    title, labels = _calendar(first, last)
    unit = timedelta(days=timeline.days_per_unit)
    return Axis(title, low, high, {(moment - timeline.origin) / unit: text for moment, text in labels})


def _short(value: float, size: float) -> str:
    scale, suffix = next(((s, x) for s, x in _SUFFIXES if size >= max(s, 1e4)), (1, ""))
    text = f"{value / scale:,.7g}{suffix}" if suffix and value else f"{value:,.7g}"
    return text.replace("-", "−")


def _calendar(first: datetime, last: datetime) -> tuple[str, list[tuple[datetime, str]]]:
    hours = (last - first) / timedelta(hours=1)
    if step := next((step for step in _HOURS if hours / step < MOST_TICKS), None):
        moments = list(_every(timedelta(hours=step), first, last))
        labels = [(m, f"{m:%H:%M}" if m.hour else f"{m.day} {m:%b}") for m in moments]
        if step < 24:
            return f"Time, from {day(first)}", labels
        return f"Date, {first.year}" + f"–{last.year}" * (last.year != first.year), labels
    start, stop = (12 * moment.year + moment.month - 1 for moment in (first, last))
    step = next(step for step in _MONTHS if (stop - start) / step <= MOST_TICKS)
    months = (datetime(n // 12, n % 12 + 1, 1) for n in range(start + -start % step, stop + 1, step))
    return "Date", [(m, f"{m:%b %Y}" if step < 12 else f"{m.year}") for m in months if m >= first]


def _every(step: timedelta, first: datetime, last: datetime) -> Iterator[datetime]:
    # datetime.min is a Monday at midnight, so weeks start on Mondays.
    for count in range(-((datetime.min - first) // step), (last - datetime.min) // step + 1):
        yield datetime.min + count * step
