"""When each row of a table of labels begins, and how long it lasts."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np

from dozewood.recordings.labels.hypnogram import EPOCH_S
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.recording import Floats
from dozewood.recordings.tables import stamps
from dozewood.recordings.tables.stamps import DAY_US, SECOND_US, UNIX_EPOCH
from dozewood.recordings.tables.table import Table, fold
from dozewood.recordings.timeline import ordering
from dozewood.recordings.timeline.clock import Clock, corrections
from dozewood.recordings.timeline.numeric_time import absolute_scale, named_unit_us
from dozewood.recordings.timeline.rate import is_coarse

_END = r"\b(end|ende|stop|fin|fine|to|until|offset)\b|^(end|stop)"
_DURATION = r"^(dur|dauer|length)"
_ONSET = r"onset|start|begin|time|\bsec(ond)?s?\b|elapsed|\bmin(ute)?s?\b|^t\b|^date"
_EPOCH = r"epoch|epoque|epoche|^(index|n|no|nr)$"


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
        times = _by_number(table, numeric, durations_s)
    return times if durations_s is None else replace(times, durations_s=durations_s)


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


def _by_number(table: Table, numeric: list[int], durations_s: Floats | None) -> LabelTimes:
    ends = [c for c in numeric if c in table.find(_END)]
    timed = [c for c in numeric if c in table.find(_ONSET) and c not in ends]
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
    unit_us = scale.unit_us if scale else named_unit_us(title) or SECOND_US
    if not scale and (column in counted or (not title and step == 1)):
        return LabelTimes((values - min(values.min(), 1)) * EPOCH_S, np.full(len(values), EPOCH_S))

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
