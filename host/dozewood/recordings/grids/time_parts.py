"""A time that is spread over columns of numbers: hour, minute and second, perhaps with a date."""

import re
from collections.abc import Mapping

import numpy as np

from dozewood.recordings.grids.grid import Column
from dozewood.recordings.recording import Floats
from dozewood.recordings.tables.stamps import DAY_US, SECOND_US
from dozewood.recordings.tables.table import fold
from dozewood.recordings.timeline.clock import HOUR_US

_NAMES = {
    "year": "year|yr|yyyy",
    "month": "month|mon|mo",
    "day": "day|dd",
    "hour": "hours?|hrs?|hh?",
    "minute": "minutes?|mins?|mm?",
    "second": "seconds?|secs?|ss?",
    "millisecond": "milliseconds?|millis|msecs?|ms",
}
_LENGTHS_US = {"hour": HOUR_US, "minute": 60 * SECOND_US, "second": SECOND_US, "millisecond": 1e3}
_LIMITS = {"minute": 60, "second": 61, "millisecond": 1000}


def find_parts(columns: list[Column]) -> dict[str, Column]:
    """Empty unless there are an hour, a minute and a second. A date counts only when whole."""
    parts = {
        part: column
        for part, pattern in _NAMES.items()
        for column in columns
        if column.numbers is not None
        and re.fullmatch(pattern, fold(column.name))
        and np.median(column.numbers) < _LIMITS.get(part, np.inf)
        and (part == "second" or (column.numbers % 1 == 0).all())
    }
    if not parts.keys() >= {"hour", "minute", "second"}:
        return {}
    has_date = parts.keys() >= {"year", "month", "day"}
    return {part: column for part, column in parts.items() if has_date or part in _LENGTHS_US}


def join_parts(parts: Mapping[str, Column], numbers: Mapping[int, Floats]) -> Floats:
    """Microseconds since 1970 or, without a date, since midnight. NaN where a part is missing."""
    cells = {part: numbers[column.index] for part, column in parts.items()}
    stamps_us = np.sum([cells[p] * us for p, us in _LENGTHS_US.items() if p in cells], axis=0)
    if "year" not in cells:
        return np.asarray(stamps_us)
    year = np.where(cells["year"] < 100, cells["year"] + 2000, cells["year"])
    months = (year - 1970) * 12 + cells["month"] - 1
    is_sound = abs(months) < 12 * 8000
    firsts = np.where(is_sound, months, 0).astype(np.int64).astype("M8[M]").astype("M8[D]")
    days = firsts.astype(np.int64) + cells["day"] - 1
    return np.where(is_sound, days * DAY_US + stamps_us, np.nan)
