"""When each row of a table of labels begins, and how long it lasts."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np

from dozewood.recordings.labels.hypnogram import EPOCH_S
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.recording import Floats
from dozewood.recordings.tables import stamps
from dozewood.recordings.tables.numbers import to_numbers
from dozewood.recordings.tables.stamps import DAY_US, SECOND_US, UNIX_EPOCH
from dozewood.recordings.tables.table import Table, fold
from dozewood.recordings.timeline import ordering
from dozewood.recordings.timeline.clock import HOUR_US, Clock, corrections
from dozewood.recordings.timeline.numeric_time import absolute_scale, named_unit_us
from dozewood.recordings.timeline.rate import is_coarse
from dozewood_codegen.errors import warn

_END = r"\b(end|ende|stop|fin|fine|to|until|offset)\b|^(end|stop)"
_DURATION = r"^(dur|dauer|length)"
_ONSET = r"onset|start|begin|time|\bsec(ond)?s?\b|elapsed|\bmin(ute)?s?\b|^t\b|^date"
_EPOCH = r"epoch|epoque|epoche|^(index|n|no|nr)$"
_OTHER_UNITS_US = {
    "milliseconds": 1e3,
    "epochs": EPOCH_S * SECOND_US,
    "minutes": 60 * SECOND_US,
    "hours": HOUR_US,
    "days": DAY_US,
}
_SHORTEST_STAGE_ROWS = 10  # labels by the second keep a stage for longer than this


@dataclass(frozen=True)
class LabelTimes:
    """The fields of a `Hypnogram` that its times give."""

    onsets_s: Floats
    durations_s: Floats | None = None
    start: datetime | None = None
    time_of_day: bool = False
    elapsed: bool = False


def read_times(
    table: Table, stage_column: int, options: ReadOptions, near: datetime | None
) -> LabelTimes:
    """From a clock, seconds or epoch numbers. Rows without any follow each other."""
    table = _with_colons(table)
    others = [column for column in range(min(table.width, 50)) if column != stage_column]
    spelled = {c: spelling for c in others if (spelling := table.spelling(c))}
    lengths = [c for c in table.find(_DURATION) if c in others]
    clocks = [c for c, s in spelled.items() if s.has_time and c not in lengths]
    dates = [c for c, s in spelled.items() if not s.has_time]
    numeric = [c for c in others if table.is_numeric(c) and c not in lengths]
    durations_s = _durations_s(table, lengths[0]) if lengths else None
    if clocks:
        clocks.sort(key=lambda column: column in table.find(_END))
        times = _by_clock(table, clocks, dates, options, near)
    else:
        times = _by_number(table, numeric, stage_column, durations_s)
    if durations_s is None:
        return times
    if len(durations_s) > 1 and np.median(durations_s[:-1] - 1000 * np.diff(times.onsets_s)) == 0:
        durations_s = durations_s / 1000
    return replace(times, durations_s=durations_s)


def _with_colons(table: Table) -> Table:
    """RemLogic may write a time as 22.09.33. It is no date, since a year changes once at most."""
    for column in range(min(table.width, 50)):
        cells = table.column(column)
        is_dotted = all(re.fullmatch(r"\d\d?\.\d\d\.\d\d", cell) for cell in cells[:50])
        if is_dotted and sum(a[-2:] != b[-2:] for a, b in pairwise(cells)) > 1:
            rows = [
                [
                    cell.replace(".", ":") if place == column else cell
                    for place, cell in enumerate(row)
                ]
                for row in table.rows
            ]
            table = replace(table, rows=rows)
    return table


def _durations_s(table: Table, column: int) -> Floats:
    if table.spelling(column):
        return _times_of_day_us(table, column) / SECOND_US
    unit_us = named_unit_us(table.names[column]) or SECOND_US
    if "epoch" in fold(table.names[column]):
        unit_us = EPOCH_S * SECOND_US
    return table.numbers(column) * unit_us / SECOND_US


def _times_of_day_us(table: Table, column: int) -> Floats:
    cells = table.column(column)
    moments_us = stamps.to_microseconds(stamps.as_texts(cells), None, in_utc=False)
    for row in np.flatnonzero(np.isnan(moments_us))[:1]:
        raise table.error(int(row), f"{cells[row]!r} is no time. Write it like 22:30:00.")
    return moments_us


def _by_clock(
    table: Table, clocks: list[int], dates: list[int], options: ReadOptions, near: datetime | None
) -> LabelTimes:
    cells = table.column(clocks[0])
    spelling = table.spelling(clocks[0])
    is_dated = bool(spelling and spelling.has_date)
    # One date for the whole night says nothing of the midnight within it.
    wraps = not is_dated and (not dates or len(set(table.column(dates[0]))) == 1)
    if dates and not is_dated:
        cells = [f"{day} {time}" for day, time in zip(table.column(dates[0]), cells, strict=True)]
    if is_dated or dates:
        moments = table.to_datetimes(cells, options.day_first, near)
        start = moments[0]
        stamps_us = np.array([_since_1970_us(moment) for moment in moments])
        origin_us = _since_1970_us(start)
    else:
        start, origin_us = None, 0.0
        stamps_us = _times_of_day_us(table, clocks[0])

    durations_s = None
    if len(clocks) > 1 and (clocks[1] in table.find(_END) or not table.names):
        texts = [stamps.as_texts(table.column(column)) for column in clocks[:2]]
        day_first = stamps.settle_day_first(table.name, texts, options.day_first, near)
        begins, ends = (stamps.to_microseconds(each, day_first) for each in texts)
        durations_s = (ends - begins) % DAY_US / SECOND_US
    if start is None or start.tzinfo is None:
        clock = Clock("local" if start else "elapsed", wrap_us=DAY_US if wraps else 0)
        stamps_us = _running_evenly(table.name, stamps_us, clock, options)
    if is_coarse(len(np.unique(stamps_us)), len(stamps_us)) and (np.diff(stamps_us) >= 0).all():
        # A spreadsheet has cut the seconds off, so that two epochs share each minute.
        stamps_us = ordering.spread(stamps_us.astype(np.int64), EPOCH_S * SECOND_US) * 1.0
        durations_s = None
    onsets_s = (stamps_us - origin_us) / SECOND_US
    return LabelTimes(onsets_s, durations_s, start, time_of_day=start is None)


def _since_1970_us(moment: datetime) -> float:
    origin = UNIX_EPOCH.replace(tzinfo=UTC if moment.tzinfo else None)
    return (moment - origin) / timedelta(microseconds=1)


def _running_evenly(name: str, stamps_us: Floats, clock: Clock, options: ReadOptions) -> Floats:
    """Without the steps of midnight and of summer time."""
    steps = np.diff(stamps_us)
    rows = np.flatnonzero((steps < 0) | (steps > 30 * 60 * SECOND_US))
    if len(rows) > len(steps) / 10 and not options.timezone:  # labels of long stretches
        rows = np.flatnonzero(steps < 0)
    jumps = [(int(stamps_us[row]), int(stamps_us[row + 1])) for row in rows]
    totals = np.array([0, *corrections(name, clock, options.zone(), jumps)])
    lengths = np.diff([0, *(rows + 1), len(stamps_us)])
    return np.asarray(stamps_us + np.repeat(totals, lengths))


def _ticks_by_epoch(table: Table, column: int) -> bool:
    """Whether numbers are seconds an epoch apart, or dates, whatever their column is called."""
    values = to_numbers(table.column(column)[:200])
    steps = np.diff(values)
    if not len(steps) or not (steps > 0).all():
        return False
    step = float(np.median(steps))
    return step == EPOCH_S or bool(absolute_scale(float(values[0]), step, 6 * 3600, 1))


def _unnamed_unit_us(table: Table, title: str, step: float, stage_column: int) -> float:
    """Seconds, unless that is absurd and in another unit the rows are an epoch apart."""
    stages = np.array(table.column(stage_column))
    runs = np.diff(np.flatnonzero(stages[1:] != stages[:-1]))
    if step > EPOCH_S or (len(runs) and runs.min() < _SHORTEST_STAGE_ROWS):
        for unit, unit_us in _OTHER_UNITS_US.items():
            if abs(step * unit_us / SECOND_US / EPOCH_S - 1) < 0.01:
                warn(
                    f"{table.name}: its times are read as {unit}, which puts its labels 30 s "
                    f"apart. If they are seconds, name their column {title or 'time'}_s."
                )
                return unit_us
    return SECOND_US


def _by_number(
    table: Table, numeric: list[int], stage_column: int, durations_s: Floats | None
) -> LabelTimes:
    ends = [c for c in numeric if c in table.find(_END)]
    timed = [c for c in numeric if c in table.find(_ONSET) and c not in ends]
    if not timed and table.names:
        ticking = [c for c in numeric if _ticks_by_epoch(table, c)]
        timed = [c for c in ticking if c not in ends or table.names[c] == "offset"][:1]
        ends = [c for c in ends if c not in timed]
    counted = [c for c in numeric if c in table.find(_EPOCH) and c not in ends]
    candidates = timed or counted or ([] if table.names else numeric)
    if not candidates:
        lengths = np.full(len(table.rows), EPOCH_S) if durations_s is None else durations_s
        return LabelTimes(np.cumsum(lengths) - lengths, lengths)
    column = candidates[0]
    values = table.numbers(column)
    for row in np.flatnonzero(np.isnan(values))[:1]:
        raise table.error(int(row), "the time is missing. Fill it in, or delete the row.")
    title = table.names[column] if table.names else ""
    step = float(np.median(np.diff(values))) if len(values) > 1 else EPOCH_S
    scale = absolute_scale(float(values[0]), step, longest_step_s=6 * 3600)
    is_counted = column in counted and not (len(values) > 2 and (values % EPOCH_S == 0).all())
    if not scale and (is_counted or (not title and step == 1)):
        return LabelTimes((values - min(values.min(), 1)) * EPOCH_S, np.full(len(values), EPOCH_S))
    unit_us = scale.unit_us if scale else named_unit_us(title)
    unit_us = unit_us or _unnamed_unit_us(table, title, abs(step), stage_column)
    if not scale and unit_us == DAY_US:  # a spreadsheet's time of day
        seconds = np.unwrap(np.round(values * 86_400), period=86_400)
        return LabelTimes(seconds, time_of_day=True)

    lengths_s = None
    if ends or (not table.names and len(numeric) > 1):
        second = table.numbers(ends[0] if ends else numeric[1])
        is_end = bool(ends) or ((second > values).all() and (np.diff(second) > 0).all())
        lengths_s = (second - values if is_end else second) * unit_us / SECOND_US
    if scale is None:
        return LabelTimes(values * unit_us / SECOND_US, lengths_s, elapsed=True)
    stamps_us = np.round(scale.to_microseconds(values), -3)
    start = scale.clock.moment(table.name, float(stamps_us[0]), None)
    return LabelTimes((stamps_us - stamps_us[0]) / SECOND_US, lengths_s, start)
