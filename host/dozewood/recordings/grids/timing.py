"""Which columns of a table tell the time, and how."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timezone
from itertools import chain

import numpy as np

from dozewood.recordings.grids.grid import Column, Grid
from dozewood.recordings.grids.time_parts import find_parts, join_parts
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.recording import Floats
from dozewood.recordings.tables import stamps
from dozewood.recordings.tables.stamps import DAY_US, SECOND_US
from dozewood.recordings.tables.stream import Cells
from dozewood.recordings.tables.table import fold
from dozewood.recordings.timeline.clock import HOUR_US, Clock
from dozewood.recordings.timeline.numeric_time import Scale, absolute_scale, named_unit_us
from dozewood.recordings.timeline.rate import is_coarse, typical_step
from dozewood_codegen.errors import InputError, warn

_TIME = (
    r"time|stamp|elapsed|unix|epoch|date|clock|zeit|temps|tiempo|tempo|tijd|heure|hora"
    r"|\b(t|ts|s|ms|us|ns|secs?|seconds?|millis\w*|micros\w*|nanos\w*|utc|tid)\b"
)
_NO_TIME = r"\btemp\b|temperat|batt|volt|light|lux|press|humid|\bsteps?\b"
_ELAPSED_UNITS_US = {
    "seconds": SECOND_US,
    "milliseconds": 1e3,
    "microseconds": 1.0,
    "nanoseconds": 1e-3,
    "days": DAY_US,
}
_LIKELY_RATES_HZ = (5.0, 3300.0)  # no wider than a factor of 1,000, so one unit at most fits


@dataclass(frozen=True)
class Timing:
    """The columns to stream, and how their cells become stamps."""

    clock: Clock
    numbers: list[int]
    texts: list[int]
    stamps_us: Callable[[Cells], Floats]


def time_columns(columns: list[Column]) -> list[Column]:
    """The column of times, after that of dates if they are apart. Empty where there is none."""
    spelled = [(c, c.spelling) for c in columns if c.spelling]
    full = [c for c, s in spelled if s.has_date and s.has_time]
    clocks = [c for c, s in spelled if not s.has_date]
    dates = [c for c, s in spelled if not s.has_time]
    # A spreadsheet may have put midnight on every date, or one start beside every row.
    moving = [c for c in full if len(set(c.stamps)) > 1]
    typed = [c for c in columns if c.scale and (c.runs_one_way or not clocks)]
    if moving or typed:
        return (moving or typed)[:1]
    if clocks:
        midnights = [c for c in full if re.search(r"[ T]00?:00(:00)?$", c.stamps[0])]
        return [*(dates + midnights)[:1], clocks[0]]
    numeric = [c for c in columns if c.numbers is not None]
    named = [c for c in numeric if re.search(_TIME, fold(c.name))]
    named.sort(key=lambda c: (not c.runs_one_way, c.counts_rows, _fitness_rank(c)))
    if (parts := find_parts(numeric)) and not (named and _fitness_rank(named[0]) == 0):
        return list(parts.values())
    if named and (named[0].runs_one_way or not full):
        return named[:1]
    rising = [c for c in numeric if _looks_like_time(c) and not re.search(_NO_TIME, fold(c.name))]
    rising.sort(key=lambda column: column.counts_rows)
    return (full or rising)[:1]


def _fitness_rank(column: Column) -> int:
    """0 for a calendar's time, 1 for any that tells rows apart, 2 for a day's or epoch's number."""
    numbers = np.zeros(1) if column.numbers is None else column.numbers
    distinct = np.unique(numbers)
    step = float(np.median(np.diff(distinct))) if len(distinct) > 1 else np.inf
    if absolute_scale(float(np.median(numbers)), step, longest_step_s=1.5):
        return 0
    return 2 if is_coarse(len(distinct), len(numbers)) else 1


def _looks_like_time(column: Column) -> bool:
    """Without a name to go by: a column that moves one way, in even steps."""
    if column.numbers is None or not column.runs_one_way:
        return False
    steps = abs(np.diff(column.numbers))
    is_busy = np.count_nonzero(steps) > len(steps) / 2
    is_whole = bool((column.numbers == np.round(column.numbers)).all())
    return bool(is_busy or (is_whole and not column.name and np.count_nonzero(steps) >= 10))


def read_timing(grid: Grid, columns: list[Column], options: ReadOptions) -> Timing | None:
    """None where rows can only be counted."""
    if not columns:
        unread = [c.title for c in grid.columns if re.search("time|date", fold(c.name))]
        if unread and options.rate_hz and not options.columns:
            warn(f"{grid.name}: column {unread[0]} holds no readable times, so rows are counted.")
        return None
    if columns[-1].spelling:
        return _spelled(grid, columns, options)
    if parts := find_parts(columns):
        clock = Clock("local") if "year" in parts else Clock("elapsed", wrap_us=DAY_US)
        indices = [column.index for column in parts.values()]
        return Timing(clock, indices, [], lambda cells: join_parts(parts, cells.numbers))
    [column] = columns
    scale = column.scale or _scale(grid.name, column, options)
    index = column.index
    return Timing(
        scale.clock, [index], [], lambda cells: scale.to_microseconds(cells.numbers[index])
    )


def _spelled(grid: Grid, columns: list[Column], options: ReadOptions) -> Timing:
    first, last = columns[0], columns[-1]
    whole = (cells.texts[first.index] for cells in grid.stream([], [first.index]))
    dates = chain([stamps.as_texts(first.stamps)], whole)
    day_first = stamps.settle_day_first(grid.name, dates, options.day_first)
    if not (first.spelling and first.spelling.has_date):
        has_hour = last.spelling and last.spelling.has_hour
        clock = Clock("elapsed", wrap_us=DAY_US if has_hour else HOUR_US)
    elif last.spelling and last.spelling.has_zone:
        clock = Clock("utc", timezone(stamps.utc_offset(last.stamps[0])))
    else:
        clock = Clock("local")

    padded_ms = stamps.pads_milliseconds(stamps.as_texts(last.stamps))

    def stamps_us(cells: Cells) -> Floats:
        texts = (cells.texts[column.index] for column in columns)
        parts = [stamps.to_microseconds(each, day_first, padded_ms=padded_ms) for each in texts]
        return parts[0] if len(parts) == 1 else parts[0] + parts[1]

    return Timing(clock, [], [column.index for column in columns], stamps_us)


def _is_clock_digits(numbers: Floats) -> bool:
    """Whether numbers such as 235959.96 or 20240131235959 spell a clock, and count nothing."""
    steps = np.diff(numbers)
    if not len(steps) or np.median(steps) > 0.5 or (numbers % 100 >= 60).any():
        return False
    passes_a_minute = ((steps > 40) & (steps <= 41)).any() and 10_000 <= numbers[0] < 240_000
    return bool(passes_a_minute or 1.99e13 < numbers[0] < 2.1e13)


def _is_rounded_off(numbers: Floats) -> bool:
    """Whether Unix times were saved as a spreadsheet shows them, like 1.70536E+12."""
    scale = absolute_scale(float(numbers[0]), 0.0, longest_step_s=1)
    if scale is None or scale.clock.kind != "utc" or len(numbers) < 100:
        return False
    return bool((np.rint(scale.to_microseconds(numbers) / SECOND_US) % 1000 == 0).all())


def _scale(file: str, column: Column, options: ReadOptions) -> Scale:
    if column.numbers is None or _is_clock_digits(column.numbers):
        raise InputError(
            f"{file}: column {column.title} holds no times that dozewood can read. Write them "
            "like 2024-01-31 22:30:00.040, or give --columns none,x,y,z and --rate."
        )
    if _is_rounded_off(column.numbers):
        raise InputError(
            f"{file}: the times in column {column.title} were rounded off, as a spreadsheet does "
            "to long numbers. Give the original file, or --columns none,x,y,z and --rate."
        )
    typical, step = float(np.median(column.numbers)), typical_step(column.numbers) or 0.0
    named_us = named_unit_us(column.name)
    if absolute := absolute_scale(typical, step, longest_step_s=1.5):
        return absolute
    slow = absolute_scale(typical, step, longest_step_s=3600)
    is_seconds = slow and slow.unit_us == SECOND_US and named_us in (None, SECOND_US)
    if slow and is_seconds and step <= 300 and not options.rate_hz:
        return slow
    if named_us:
        return Scale(named_us, Clock("elapsed"))
    return _unnamed_scale(file, column, step, options)


def _unnamed_scale(file: str, column: Column, step: float, options: ReadOptions) -> Scale:
    """Elapsed time in the one unit that gives a likely rate."""
    steps = abs(np.diff(column.numbers)) if column.numbers is not None else np.zeros(0)
    ones = np.count_nonzero(abs(steps - 1) < 0.05)
    if options.rate_hz and ones > 0.7 * len(steps):
        return Scale(SECOND_US / options.rate_hz, Clock("elapsed"))
    # Whole seconds, each shared by a few rows, look like milliseconds at a high rate.
    is_slow = step * _LIKELY_RATES_HZ[0] > 1
    if not options.rate_hz and is_slow and ones > 0.7 * np.count_nonzero(steps):
        raise InputError(
            f"{file}: column {column.title} goes up in steps of 1, which may count samples, "
            "seconds or milliseconds. Give the samples a second with --rate."
        )
    slowest, fastest = _LIKELY_RATES_HZ
    if options.rate_hz:
        slowest, fastest = options.rate_hz / 1.25, options.rate_hz * 1.25
    for unit, unit_us in _ELAPSED_UNITS_US.items():
        rate_hz = SECOND_US / (step * unit_us) if step else 0
        if slowest <= rate_hz <= fastest:
            if unit != "seconds" and not options.rate_hz:
                warn(
                    f"{file}: column {column.title} is read as {unit}, which gives "
                    f"{rate_hz:.4g} Hz. If that is wrong, give --rate."
                )
            return Scale(unit_us, Clock("elapsed", wrap_us=DAY_US if unit == "days" else 0))
    return Scale(SECOND_US, Clock("elapsed"))
