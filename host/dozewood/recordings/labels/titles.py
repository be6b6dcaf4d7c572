"""What the lines above a list of stages say of its start and of the length of its epochs."""

import re
from dataclasses import replace
from datetime import datetime

import numpy as np

from dozewood.recordings.labels.hypnogram import EPOCH_S
from dozewood.recordings.labels.label_times import LabelTimes
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.tables import stamps
from dozewood.recordings.tables.numbers import to_number
from dozewood.recordings.tables.table import Table

_START = r"\W*start[ _]?(?:date)?[ _]?(?:time)?[\s:=]+(.+)"
_EPOCH = r"\W*epoch[ _]?(?:length|duration|size|sec)(?: \(s\)|_s)?[\s:=]+(\d+)(?: ?s\w*)?"
_EPOCH_LENGTHS_S = (4, 5, 10, 15, 20, 30, 60)


def with_titles(
    name: str, times: LabelTimes, titles: list[str], options: ReadOptions, near: datetime | None
) -> LabelTimes:
    """Only for rows that have no times of their own."""
    if times.start or times.time_of_day or times.elapsed or times.durations_s is None:
        return times
    for epoch_s in map(to_number, _values(_EPOCH, titles)[:1]):
        if epoch_s in _EPOCH_LENGTHS_S and (times.durations_s == EPOCH_S).all():
            onsets_s = times.onsets_s / EPOCH_S * epoch_s
            times = LabelTimes(onsets_s, np.full(len(onsets_s), epoch_s))
    for cell in _values(_START, titles):
        if (spelled := stamps.spelling(cell)) and spelled.has_date and spelled.has_time:
            [start] = Table(name, [[cell]], [1]).to_datetimes([cell], options.day_first, near)
            return replace(times, start=start)
    return times


def _values(pattern: str, titles: list[str]) -> list[str]:
    matches = (re.fullmatch(pattern, title[:200].strip(), re.IGNORECASE) for title in titles)
    return [match[1] for match in matches if match]
