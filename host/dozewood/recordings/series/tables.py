"""Further inputs in text tables: on their own, or as columns beside x, y and z."""

import re
from datetime import timezone

import numpy as np

from dozewood.recordings.grids.axes import axis_of
from dozewood.recordings.grids.text_grid import text_grid
from dozewood.recordings.grids.timing import read_timing, time_columns
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.recording import Floats
from dozewood.recordings.series.timed import Timed, input_named, interval_unit_s, timed
from dozewood.recordings.sources import ByteSource
from dozewood.recordings.tables import stamps
from dozewood.recordings.tables.numbers import is_number, to_numbers
from dozewood.recordings.tables.table import Table, fold, parse_table
from dozewood.recordings.tables.text import TextFile, whole_text
from dozewood.recordings.timeline import Clock
from dozewood.recordings.timeline.numeric_time import absolute_scale, named_unit_us
from dozewood_codegen.errors import InputError, warn

_TIME = r"time|stamp|elapsed|unix|date|^(t|s|ms|sec\w*|min\w*)$"
_TITLE_ROWS = 30
_LONGEST_STEP_S = 3600


def is_of_series(file: TextFile, title: str | None) -> bool:
    """Whether it names further inputs and no acceleration, or is narrow and its name is `title`."""
    rows = file.rows[:_TITLE_ROWS]
    if any({found[1] for cell in row if (found := axis_of(cell))} == set("xyz") for row in rows):
        return False
    header = _header_row(rows)
    if header is None:
        return title is not None and all(sum(map(bool, row)) <= 2 for row in rows[-5:])
    names = rows[header]
    axes = [index for index, name in enumerate(names) if "axis" in fold(name)]
    cells = (row[index] for row in rows[header + 1 :] for index in axes if index < len(row))
    if any(re.fullmatch(r"-.*|\d+[.,]\d*[1-9]0*", cell) for cell in cells):
        return False  # counts are whole and positive, so these axes are raw
    others = [n for n in names if n and not input_named(n) and not re.search(_TIME, fold(n))]
    return len(others) < 3 or any(input_named(name) == "counts" for name in names)


def read_series_table(source: ByteSource, options: ReadOptions, title: str | None) -> list[Timed]:
    """Without a header, the last column is `title` and the one before it the time."""
    table = parse_table(source.name, whole_text(source))
    header = _header_row(table.rows[:_TITLE_ROWS])
    if header is not None:
        titles, table = table.rows[header], table.below(header)
        columns = {index: name for index, name in enumerate(titles) if input_named(name)}
        times = [index for index in table.find(_TIME) if index not in columns]
    else:
        table = table if is_number(table.rows[0][-1]) else table.below(0)
        width = len(table.rows[0]) if table.rows else 1
        columns, times = {width - 1: title or ""}, list(range(width - 1))
    if not table.rows:
        raise InputError(f"{table.name}: has a header but no readings. Export it again.")
    values = {name: to_numbers(table.column(index)) for index, name in columns.items()}
    times_s, clock = _times(table, times, options) if times else _counted(table, values, options)
    return [
        each
        for name, own in values.items()
        for each in timed(table.name, name, times_s, own, clock)
    ]


def read_further_columns(file: TextFile, options: ReadOptions, rate_hz: float) -> list[Timed]:
    """Those of a table of raw acceleration. A plain temperature comes with the samples instead."""
    if not any(_is_further(cell) for row in file.rows[:_TITLE_ROWS] for cell in row):
        return []
    grid = text_grid(file)
    further = [column for column in grid.columns if _is_further(column.name)]
    if not further:
        return []
    others = [
        column for column in grid.columns if column not in further and not axis_of(column.name)
    ]
    timing = read_timing(grid, time_columns(others), options)
    wanted = [column.index for column in further]
    parts: list[list[Floats]] = [[] for _ in further]
    done = 0
    for cells in grid.stream(
        wanted + (timing.numbers if timing else []), timing.texts if timing else []
    ):
        rows = done + np.arange(len(cells.numbers[wanted[0]]))
        times_s = timing.stamps_us(cells) / stamps.SECOND_US if timing else rows / rate_hz
        done += len(rows)
        for index, own in zip(wanted, parts, strict=True):
            own.append(
                np.array([times_s, cells.numbers[index]])[:, np.isfinite(cells.numbers[index])]
            )
    clock = timing.clock if timing else Clock("elapsed")
    return [
        each
        for column, (times_s, values) in zip(further, map(np.hstack, parts), strict=True)
        for each in timed(grid.name, column.name, times_s, values, clock)
    ]


def _is_further(title: str) -> bool:
    name = input_named(title[:100])
    if name == "temperature":
        return "distal" in fold(title)
    return name is not None and not re.match(r"axis|activity$", fold(title))


def _header_row(rows: list[list[str]]) -> int | None:
    """The last row that names an input and holds no number."""
    naming = [
        index
        for index, row in enumerate(rows)
        if any(input_named(cell[:100]) for cell in row) and not any(map(is_number, row))
    ]
    return naming[-1] if naming else None


def _times(table: Table, columns: list[int], options: ReadOptions) -> tuple[Floats, Clock]:
    spelled = [(index, found) for index in columns if (found := table.spelling(index))]
    full = [each for each in spelled if each[1].has_date and each[1].has_time]
    if spelled:
        times_s, clock = _spelled(table, full[:1] or spelled[:2], options)
    else:
        times_s, clock = _numeric(table, columns[0])
    _check_times(table, times_s)
    return times_s, clock


def _numeric(table: Table, column: int) -> tuple[Floats, Clock]:
    """Unix time or a spreadsheet's days; else seconds, unless the title names a unit."""
    numbers = to_numbers(table.column(column))
    known = numbers[np.isfinite(numbers)]
    unit_us = named_unit_us(table.names[column] if table.names else "")
    step = float(np.median(np.diff(known))) if len(known) > 1 else 1.0
    dated = absolute_scale(float(np.median(known)), step, _LONGEST_STEP_S) if len(known) else None
    # The seconds of an ECG could pass for a spreadsheet's days.
    is_seconds = unit_us or any(input_named(name) == "ecg" for name in table.names)
    if dated and (dated.clock.kind == "utc" or not is_seconds):
        return np.round(dated.to_microseconds(numbers) / stamps.SECOND_US, 3), dated.clock
    return numbers * ((unit_us or stamps.SECOND_US) / stamps.SECOND_US), Clock("elapsed")


def _spelled(
    table: Table, columns: list[tuple[int, stamps.Spelling]], options: ReadOptions
) -> tuple[Floats, Clock]:
    """One column of dates and times, or the two apart."""
    texts = [stamps.as_texts(table.column(index)) for index, _ in columns]
    day_first = stamps.settle_day_first(table.name, texts[:1], options.day_first)
    stamps_us = np.sum([stamps.to_microseconds(each, day_first) for each in texts], axis=0)
    index, last = columns[-1]
    if not any(spelling.has_date for _, spelling in columns):
        clock = Clock("elapsed", wrap_us=stamps.DAY_US)
    elif last.has_zone:
        first = next(cell for cell in table.column(index) if stamps.spelling(cell) == last)
        clock = Clock("utc", timezone(stamps.utc_offset(first)))
    else:
        clock = Clock("local")
    return stamps_us / stamps.SECOND_US, clock


def _check_times(table: Table, times_s: Floats) -> None:
    known = times_s[np.isfinite(times_s)]
    lost = len(times_s) - len(np.unique(known))
    if lost > len(times_s) / 2:
        raise InputError(
            f"{table.name}: most of its rows have no time, or repeat another row's. Give each "
            "reading its own time, and each person a file."
        )
    if lost:
        warn(f"{table.name}: {lost:,} rows have no time or repeat one, and are left out.")


def _counted(table: Table, values: dict[str, Floats], options: ReadOptions) -> tuple[Floats, Clock]:
    """Beat intervals keep their own time. Anything else needs a rate."""
    for title, own in values.items():
        if input_named(title) == "beat_interval":
            return np.nancumsum(own) * interval_unit_s(own), Clock("elapsed")
    if options.rate_hz is None:
        raise InputError(
            f"{table.name}: has no column of times. Add one named time, in seconds or like "
            "2024-01-31 22:30:00, or give the readings a second with --rate."
        )
    return np.arange(len(table.rows)) / options.rate_hz, Clock("elapsed")
