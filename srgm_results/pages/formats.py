"""Numbers and dates as the pages print them."""

from __future__ import annotations

import math
from datetime import UTC, datetime

NOTHING = "–"


def number(value: float | None) -> str:
    """Whole numbers in full; others to at least three significant digits."""
    if value is None or math.isnan(value):
        return NOTHING
    size = abs(value)
    if math.isinf(size):
        text = "∞"
    elif size >= 1e9 or 0 < size < 1e-4:
        text = f"{size:.2e}"
    elif size >= 1000 or size == int(size):
        text = f"{size:,.0f}"
    else:
        text = f"{size:.1f}" if size >= 10 else f"{size:#.3g}"
    return "−" * (value < 0) + text


def decimals(value: float | None, places: int) -> str:
    """For a column in which small differences matter."""
    if value is None or not abs(value) < 1e6:
        return number(value)
    return f"{value:z,.{places}f}".replace("-", "−")


def share(value: float) -> str:
    """A share that the user chose, unrounded."""
    return f"{value * 100:g}%"


def chance(value: float | None) -> str:
    """Rounded down like the verdict's reasons, and never to a certainty."""
    if value is None:
        return NOTHING
    return "<1%" if value < 0.01 else ">99%" if value > 0.99 else f"{math.floor(100 * value + 1e-9)}%"


def day(moment: datetime) -> str:
    return f"{moment.day} {moment:%b %Y}"


def instant(moment: datetime) -> str:
    moment = moment.astimezone(UTC) if moment.tzinfo else moment
    return f"{day(moment)}, {moment:%H:%M} UTC"


def sentence(text: str) -> str:
    """With a capital first letter, and the rest untouched."""
    return text[:1].upper() + text[1:]
