"""The parts of one written date, before it is known which number is the day."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Literal

from data_contracts.vocabulary.words import data_file, fold, key, keys, value_words

Order = Literal["dmy", "mdy", "ymd"]
CLOCK = "\x1e"  # stands where the time of day was taken out

_OFFSET = re.compile(rf"(?:{CLOCK}\s*(?:[ap]m)?|gmt|utc)\s*([-+])(\d{{1,2}}):?(\d\d)?(?!\d)")
_REMARK = re.compile(r"\(\D*\)|\[.*\]|\b[a-z]{4,}/[a-z_]{4,}$")  # "(Central European Time)", "(月)"
_MERIDIEM = re.compile(r"(?<![a-z])([ap])\.? ?m\b\.?")
_WEEK = re.compile(r"(\d{4})[- ]?(?:w|kw|cw) ?(\d\d?)$")
_COMPACT = re.compile(r"^(\d{4})(\d\d)(\d\d)(?:[t _-]?(\d\d)(\d\d)(\d\d)?)?(?!\d)")
_PART = re.compile(r"[0-9]+|[^\W\d_]+")
_ENGLISH = "january february march april may june july august september october november december"
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"


@dataclass(frozen=True)
class Written:
    numbers: tuple[int, int, int]
    order: Order | None  # None when only the rest of the column can tell
    short_year: bool = False
    dotted: bool = False
    named_month: bool = False
    meridiem: int | None = None  # 0 before noon, 12 after
    offset: float | None = None  # seconds ahead of UTC
    clock: tuple[int, ...] = ()  # a time of day written without colons

    def day(self, order: Order) -> date | None:
        parts = dict(zip(self.order or order, self.numbers, strict=True))
        year = parts["y"]
        if self.short_year and year < 100:
            year += 2000 if year < 70 else 1900
        elif year < 100:
            return None
        try:
            return date(year, parts["m"], parts["d"])
        except (ValueError, OverflowError):
            return None


@cache
def _names(language: str) -> dict[str, int]:
    """Month names with their numbers, and weekday names with 0."""
    if language == "en":  # spares the import of Babel for most files
        names = {name[:n]: 0 for name in _WEEKDAYS.split() for n in (3, 4, 5, 9)}
        return names | {name[:n]: i for i, name in enumerate(_ENGLISH.split(), 1) for n in (3, 4, 9)}
    from babel import Locale

    locale, names = Locale(language), {}
    for table, is_month in ((locale.days, False), (locale.months, True)):
        for context in ("format", "stand-alone"):
            for width in ("abbreviated", "wide"):
                for number, name in table[context][width].items():
                    word = max(_PART.findall(fold(name)), key=len, default="")
                    if word.isalpha() and len(word) > 1:
                        names[word] = number if is_month else 0
    stems = Counter(stem for stem, _ in {(name[:3], number) for name, number in names.items() if number})
    names |= {name[:3]: number for name, number in names.items() if number and stems[name[:3]] == 1}
    for number, spellings in enumerate(data_file("values")["months"], 1):
        names |= dict.fromkeys(keys(spellings), number)
    return names


def _parts(text: str) -> list[str]:
    return _PART.findall(_MERIDIEM.sub(r" \1m ", _REMARK.sub(" ", fold(text[:100]))))


def month_names(texts: list[str]) -> dict[str, int]:
    """The month and weekday names of the language that explains most words of a column."""
    words = {part for text in texts for part in _parts(text) if part.isalpha()}
    for meaning in ("date_filler", "am", "pm"):
        words -= value_words(meaning)
    words -= set(data_file("values")["zones"])
    best = _names("en")
    for language in keys(data_file("values")["languages"]):
        if words <= best.keys():
            break
        if len(words & _names(language).keys()) > len(words & best.keys()):
            best = _names(language)
    return _names("en") | best


def split_date(text: str, names: dict[str, int]) -> Written | None:
    """`text` is a date whose time of day, if it had colons, is replaced by CLOCK."""
    if len(text) > 100:
        return None
    text = _REMARK.sub(" ", fold(text)).replace("−", "-").strip("' ")
    if week := _WEEK.match(text):
        with suppress(ValueError):
            monday = date.fromisocalendar(int(week[1]), int(week[2]), 1)
            return Written((monday.year, monday.month, monday.day), "ymd")
        return None
    offset = meridiem = month = None
    if found := _OFFSET.search(text):
        offset = float(f"{found[1]}1") * (int(found[2]) * 3600 + int(found[3] or 0) * 60)
        text = text[: found.start(1)] + text[found.end() :]
    numbers: list[str] = []
    month_at = 0
    zones = data_file("values")["zones"]
    for part in _parts(_COMPACT.sub(r"\1-\2-\3 \4 \5 \6", text)):
        if part.isdecimal():
            numbers.append(part)
        elif part in names:
            if names[part]:  # of two, the first was a weekday: Spanish "mar" is both
                month, month_at = names[part], len(numbers)
        elif part in zones:
            offset = zones[part] * 3600.0 if offset is None else offset
        elif key(part) in value_words("date_filler"):
            continue
        elif (half := _half_of_day(part)) is not None:
            meridiem = half
        elif not (CLOCK in text and re.fullmatch("[a-z]{2,3}t", part)):  # an unknown zone
            return None
    if month is not None:
        numbers.insert(month_at, str(month))
    fields = _date_fields(numbers, month_at if month else None, text)
    if fields is None or (len(numbers) > 3 and (CLOCK in text or len(numbers) > 6)):
        return None
    (first, second, third), order = fields
    return Written(
        (int(first), int(second), int(third)),
        order,
        short_year=len(first) <= 2 and len(third) <= 2,
        dotted=bool(re.search(r"\d\. ?\d+\. ?\d", text)),
        named_month=month is not None,
        meridiem=meridiem,
        offset=offset,
        clock=tuple(map(int, numbers[3:])),
    )


def _half_of_day(word: str) -> int | None:
    word = key(word.lstrip("日일"))
    return 0 if word in value_words("am") else 12 if word in value_words("pm") else None


def _date_fields(
    numbers: list[str], month_at: int | None, text: str
) -> tuple[list[str], Order | None] | None:
    if len(numbers) == 2 and CLOCK not in text:  # a month: 2024-03, 03/2024, Mar 2024
        year, month = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return ([year, month, "1"], "ymd") if len(year) == 4 else None
    if len(numbers) < 3 or (month_at or 0) > 1:
        return None
    if len(numbers[0]) == 4 or re.search(r"\d ?[年년]", text):
        return numbers[:3], "ymd"
    if len(numbers[2]) not in (2, 4) and month_at is not None:
        return None
    if month_at is None and re.search(r"/\d+ ?[月월]/", text):  # Jira's 24/4月/13
        month_at = 1
    return numbers[:3], None if month_at is None else "dmy" if month_at else "mdy"
