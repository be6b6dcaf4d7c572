"""Dates and times as people spell them, a column at a time.

Cells that differ only in their digits share a shape. One cell of each shape is matched against
the pattern, and the digits of all are then read by position, which is quick for millions.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dozewood.recordings.recording import Floats
from dozewood.recordings.tables.numbers import to_number
from dozewood_codegen.errors import InputError

Texts = NDArray[np.bytes_]
DayMonthYear = tuple[int, int, int]

MAX_STAMP_BYTES = 64
SECOND_US = 1_000_000
DAY_US = 86_400 * SECOND_US
UNIX_EPOCH = datetime(1970, 1, 1)
SPREADSHEET_DAYS_AT_1970 = 25_569

# English, then German, French, Spanish, Italian and Dutch where they differ. Accents are cut.
_MONTHS = (
    "jan|ene|gen", "f..?[bv]", "m..?r|mrt|mrz", "a[pvb]r", "ma[yig]|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|ao|ago", "se[pt]", "o[ckt]t", "nov", "d..?[cz]",
)  # fmt: skip
# Cells are matched byte by byte, so these signs stand as their UTF-8.
_YEAR, _MONTH, _DAY = (signs.encode().decode("latin-1") for signs in ("年|년", "月|월", "日|일"))
_DATES = (
    r"(?P<year>\d{4})[-/.] ?(?P<month>\d\d?)[-/.] ?(?P<day>\d\d?)",
    r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4}|\d\d)",
    r"(?P<first>\d\d?)[-/](?P<second>\d\d?)[-/](?P<year>\d{4}|\d\d)",
    r"(?P<day>\d\d?)[-./ ]{0,2}(?P<name>[a-z][^-\d./, ]{2,10})[-./, ]{0,2}(?P<year>\d{4}|\d\d)",
    r"(?P<name>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})",
    rf"(?P<year>\d{{4}})(?:{_YEAR}) ?(?P<month>\d\d?)(?:{_MONTH}) ?(?P<day>\d\d?)(?:{_DAY})",
)
# A zone's name or letters, such as CET, are passed over: only an offset is sure.
_ZONE = (
    r" ?(?P<utc>z|utc|gmt)?(?:(?P<sign>[-+])(?P<zone_h>\d\d?):?(?P<zone_m>\d\d)?)?"
    r"(?: ?(?:[a-z]{2,3}t|utc|\[[\w/+-]+\]))?"
)
_TIME = (
    r"(?P<h>\d\d?)(?::|[.-](?=\d\d[.-])|h)(?P<m>\d\d?)"
    r"(?:[-:.](?P<s>\d\d?)(?:[.,](?P<fraction>\d+)|:(?P<ms>\d{1,3})|:(?P<ticks>\d{4,9}))?)?"
    r"[^\w+-]{0,3}(?:(?P<half>[ap])\.? ?m\.?)?" + _ZONE
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_PATTERNS = [
    re.compile(rf"\s*(?:'|=\")?(?:{pattern})['\"]?\s*", re.ASCII | re.IGNORECASE)
    for pattern in (
        *(rf"{_WEEKDAY}{day}(?:[t_,: ]{{1,3}}{_TIME})?" for day in _DATES),
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)[t_ ](?P<h>\d\d):?(?P<m>\d\d):?(?P<s>\d\d)"
        r"(?:[.,](?P<fraction>\d+))?" + _ZONE,
        r"(?P<m>\d\d):(?P<s>\d\d)[.,](?P<fraction>\d+)",
        rf"{_WEEKDAY}(?P<name>[a-z]{{3}})  ?(?P<day>\d\d?) {_TIME} (?P<year>\d{{4}})",
        rf"(?:(?P<days>\d{{1,3}}) days?,? )?{_TIME}",
    )
]


@dataclass(frozen=True)
class Spelling:
    """What a cell's date or time states."""

    has_date: bool
    has_time: bool
    has_hour: bool
    has_zone: bool


def as_texts(cells: Sequence[str]) -> Texts:
    """Cells in the form that `to_microseconds` takes."""
    short = (cell if len(cell) <= MAX_STAMP_BYTES else "" for cell in cells)
    return np.array([cell.encode(errors="replace") for cell in short], np.bytes_)


def spelling(cell: str) -> Spelling | None:
    """None when `cell` is neither a date nor a time."""
    match = _match(cell.encode(errors="replace")) if len(cell) <= MAX_STAMP_BYTES else None
    if match is None:
        return None
    parts = {name for name, text in match.groupdict().items() if text}
    return Spelling("year" in parts, "m" in parts, "h" in parts, bool(parts & {"utc", "sign"}))


def usual_spelling(cells: Sequence[str]) -> Spelling | None:
    """How most of the filled cells are spelled."""
    found = Counter(spelling(cell) for cell in cells if cell)
    return found.most_common(1)[0][0] if found else None


def pads_milliseconds(texts: Texts) -> bool:
    """Whether 22:30:00:0040 is 40 ms, as Java writes it, and not the decimals of a second."""
    return all(np.all(shape.number("ticks") < 1000) for _, shape in _shapes(texts))


def to_microseconds(
    texts: Texts, day_first: bool | None, in_utc: bool = True, padded_ms: bool | None = None
) -> Floats:
    """Since 1970, or since midnight for a bare time; NaN for anything else.

    A stated offset from UTC is taken off, unless `in_utc` is false. Give `padded_ms` where
    `texts` are only a part of their column.
    """
    result = np.full(len(texts), np.nan)
    for rows, shape in _shapes(texts):
        if padded_ms is None and shape.has("ticks"):
            padded_ms = pads_milliseconds(texts)
        clock, valid = _time_of_day_us(shape, bool(padded_ms))
        if shape.has("year"):
            days, valid_day = _days(shape, day_first)
            clock, valid = clock + days * DAY_US, valid & valid_day & (shape.number("h") <= 24)
        if in_utc and shape.has("sign"):
            minutes = shape.number("zone_h") * 60 + shape.number("zone_m")
            clock = clock - minutes * (60 if shape.text("sign") == "+" else -60) * SECOND_US
        result[rows] = np.where(valid, clock, np.nan)
    return result


def parse_moment(cell: str, day_first: bool | None) -> datetime | None:
    """One date and time as its clock shows it, or None."""
    spelled = spelling(cell)
    stamp_us = to_microseconds(as_texts([cell]), day_first, in_utc=False)[0]
    if not (spelled and spelled.has_date) or np.isnan(stamp_us):
        return None
    return UNIX_EPOCH + timedelta(microseconds=stamp_us)


def spell_serial(cell: str) -> str:
    """A spreadsheet's number for a day from 2000 to 2050, as a date. Other cells stay."""
    days = to_number(cell) - SPREADSHEET_DAYS_AT_1970
    if not 10_957 <= days < 29_220:
        return cell
    moment = UNIX_EPOCH + timedelta(seconds=round(days * 86_400))
    return str(moment.date() if days.is_integer() else moment)


def utc_offset(cell: str) -> timedelta:
    """The offset that a readable `cell` states."""
    local, utc = (to_microseconds(as_texts([cell]), None, in_utc)[0] for in_utc in (False, True))
    minutes = np.nan_to_num(local - utc) / (60 * SECOND_US)
    return timedelta(minutes=round(minutes) if abs(minutes) < 24 * 60 else 0)


def open_dates(texts: Texts) -> set[DayMonthYear]:
    """The dates spelled like 01/02/2024, which leaves the order of day and month open."""
    found: set[DayMonthYear] = set()
    for _, shape in _shapes(texts):
        if shape.has("first"):
            keys = (shape.year() * 100 + shape.number("second")) * 100 + shape.number("first")
            found |= {(k % 100, k // 100 % 100, k // 10_000) for k in np.unique(keys).tolist()}
    return found


def settle_day_first(
    name: str, columns: Iterable[Texts], stated: bool | None, near: datetime | None = None
) -> bool | None:
    """Whether the day comes first, reading `columns` only as far as needed. None if moot.

    One order wins if the other gives no date, if it alone has days that follow each other,
    or if it alone lies by `near`.
    """
    if stated is not None:
        return stated
    seen: set[DayMonthYear] = set()
    day_first: list[date] = []
    month_first: list[date] = []
    for texts in columns:
        seen |= open_dates(texts)
        if not seen:
            return None
        day_first = _real_dates(seen)
        month_first = _real_dates((day, month, year) for month, day, year in seen)
        if len(day_first) != len(month_first):
            return len(day_first) > len(month_first)
        if _next_days(day_first) != _next_days(month_first):
            return _next_days(day_first) > _next_days(month_first)
    if all(day == month for day, month, _ in seen) or not day_first:
        return True
    if near is not None:
        by_day, by_month = (abs(days[0] - near.date()) for days in (day_first, month_first))
        if by_day != by_month:
            return by_day < by_month
    first, second, year = min(seen)
    raise InputError(
        f"{name}: the date {first:02}/{second:02}/{year} may have the day or the month first. "
        "Say which with --day-first or --month-first."
    )


def _real_dates(candidates: Iterable[DayMonthYear]) -> list[date]:
    found = []
    for day, month, year in candidates:
        try:
            found.append(date(year, month, day))
        except ValueError:
            continue
    return sorted(found)


def _next_days(days: list[date]) -> int:
    return sum((later - earlier).days == 1 for earlier, later in pairwise(days))


@dataclass(frozen=True)
class _Shape:
    """Cells that match alike. `places` has a row for each character and a column for each cell."""

    match: re.Match[str]
    places: NDArray[np.uint8]
    varies: NDArray[np.bool_]

    def text(self, field: str) -> str:
        return (self.match.groupdict().get(field) or "").lower()

    def has(self, field: str) -> bool:
        return bool(self.text(field))

    def number(self, field: str, most_digits: int = 9) -> Any:
        """An array, or one number where all cells agree."""
        value: Any = np.int64(0)
        for place in range(*self.match.span(field))[:most_digits] if self.has(field) else ():
            digits = self.places[place] if self.varies[place] else self.places[place, 0]
            value = value * 10 + (digits - ord("0"))
        return value

    def year(self) -> Any:
        year = self.number("year")
        return year if len(self.text("year")) == 4 else year + np.where(year < 70, 2000, 1900)


def _match(cell: bytes) -> re.Match[str] | None:
    text = cell.decode("latin-1")
    return next(filter(None, (pattern.fullmatch(text) for pattern in _PATTERNS)), None)


def _shapes(texts: Texts) -> Iterator[tuple[slice | NDArray[np.intp], _Shape]]:
    if not len(texts):
        return
    characters = np.ascontiguousarray(texts).view(np.uint8).reshape(len(texts), -1)
    places = np.ascontiguousarray(characters.T)
    lowest, highest = places.min(axis=1), places.max(axis=1)
    varies = lowest != highest
    mixed = varies & ((lowest < ord("0")) | (highest > ord("9")))
    if not mixed.any():
        if match := _match(texts[0]):
            yield slice(None), _Shape(match, places, varies)
        return
    keys = np.zeros(len(texts), np.uint64)
    for row in places[mixed]:
        is_digit = (row >= ord("0")) & (row <= ord("9"))
        keys = keys * np.uint64(0x100000001B3) + np.where(is_digit, np.uint8(ord("0")), row)
    order = np.argsort(keys, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        if match := _match(texts[rows[0]]):
            yield rows, _Shape(match, places[:, rows], varies)


def _time_of_day_us(shape: _Shape, padded_ms: bool) -> tuple[Any, Any]:
    hour, minute, second = (shape.number(field) for field in "hms")
    hour = hour + 24 * shape.number("days")
    if shape.has("half"):
        hour = hour % 12 + (12 if shape.text("half") == "p" else 0)
    decimals = "ticks" if shape.has("ticks") and not padded_ms else "fraction"
    whole_ms = "ticks" if shape.has("ticks") and padded_ms else "ms"
    digits = min(len(shape.text(decimals)), 7)
    fraction = (shape.number(decimals, digits) * 10 ** (7 - digits) + 5) // 10
    clock = ((hour * 60 + minute) * 60 + second) * SECOND_US + shape.number(whole_ms) * 1000
    return clock + fraction, (minute < 60) & (second <= 60)


def _days(shape: _Shape, day_first: bool | None) -> tuple[Any, Any]:
    day, month = shape.number("day"), shape.number("month")
    if shape.has("first"):
        day, month = shape.number("first"), shape.number("second")
        if day_first is False:
            day, month = month, day
    elif shape.has("name"):
        named = (n for n, start in enumerate(_MONTHS, 1) if re.match(start, shape.text("name")))
        month = np.int64(next(named, 0))
    months = (shape.year() - 1970) * 12 + month - 1
    first, following = (
        np.asarray(count).astype("M8[M]").astype("M8[D]").astype(np.int64)
        for count in (months, months + 1)
    )
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    return first + day - 1, valid & (shape.year() > 1) & (shape.year() < 9999)
