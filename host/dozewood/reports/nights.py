"""A time line cut into days, each with its night's row of the table."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from dozewood.reports.measures import (
    EPOCH_MIN,
    SLEEP_LABELS,
    SleepMeasures,
    Span,
    find_naps,
    is_asleep,
    measure_sleep,
    minutes,
)
from dozewood.reports.periods import DAY_S, HOUR_S, day_start_s
from dozewood.reports.timeline import Timeline
from dozewood_codegen.features import EPOCH_S

Row = dict[str, str | float | None]


@dataclass(frozen=True)
class Day:
    """24 hours by the clock, or what the file has of them."""

    begins_s: float
    """On the time line's wall clock."""
    epochs: slice
    period: Span | None
    source: str | None
    """What set the sleep period: recording, diary, hdcza or labels."""
    naps: tuple[Span, ...]


def cut_days(timeline: Timeline, candidates: Mapping[str, Sequence[Span]]) -> list[Day]:
    """A day's sleep period is the longest one centred in it, from the first source that has any."""
    wall_s = np.maximum.accumulate(timeline.wall_s)
    start_s = day_start_s(wall_s[is_asleep(timeline.labels)], timeline.has_clock)
    if "recording" in candidates:
        begins_s = wall_s[0] - (wall_s[0] - 12 * HOUR_S) % DAY_S
        return [Day(begins_s, slice(0, len(wall_s)), candidates["recording"][0], "recording", ())]
    numbers = (wall_s - start_s) // DAY_S
    edges = np.flatnonzero(np.diff(numbers, prepend=-np.inf, append=np.inf)).tolist()
    chosen: dict[int, tuple[Span, str]] = {}
    for source, spans in candidates.items():
        taken = [span for span, _ in chosen.values()]
        for first, stop in sorted(spans, key=lambda span: span[0] - span[1]):
            if not any(first < other[1] and other[0] < stop for other in taken):
                chosen.setdefault(numbers[(first + stop) // 2], ((first, stop), source))
    naps = find_naps(timeline.labels, [span for span, _ in chosen.values()])
    days = []
    for first, stop in pairwise(edges):
        period, origin = chosen.get(numbers[first], (None, None))
        its_naps = tuple(nap for nap in naps if first <= nap[0] < stop)
        begins_s = numbers[first] * DAY_S + start_s
        days.append(Day(begins_s, slice(first, stop), period, origin, its_naps))
    return days


def night_rows(timeline: Timeline, days: Sequence[Day]) -> list[Row]:
    present = timeline.classes
    stages = [name for name in SLEEP_LABELS if name in present]
    return [
        _row(timeline, day, number, stages if len(stages) > 1 else [])
        for number, day in enumerate(days, 1)
    ]


def _row(timeline: Timeline, day: Day, number: int, stages: list[str]) -> Row:
    evening = date(1970, 1, 1) + timedelta(days=day.begins_s // DAY_S)
    row: Row = {
        "night": number,
        "date": evening.isoformat() if timeline.has_clock else None,
        "period_from": day.source,
        **dict.fromkeys(["period_start", "period_end"]),
        **dict.fromkeys(field.name for field in fields(SleepMeasures)),
        "naps": len(day.naps),
        "nap_min": sum(stop - first for first, stop in day.naps) * EPOCH_MIN,
        "nonwear_min": minutes(timeline.labels[day.epochs] == "nonwear"),
        "gap_min": minutes(timeline.labels[day.epochs] == "gap"),
        **dict.fromkeys(f"{stage}_min" for stage in stages),
    }
    if day.period:
        first, stop = day.period
        labels = timeline.labels[first:stop]
        row |= asdict(measure_sleep(labels))
        row |= {f"{stage}_min": minutes(labels == stage) for stage in stages}
        row["period_start"] = _time(timeline, first, 0)
        row["period_end"] = _time(timeline, stop - 1, EPOCH_S)
        if day.source == "labels":  # such a period opens with sleep, whenever the lights went out
            row["onset_latency_min"] = row["persistent_sleep_latency_min"] = None
    return {key: round(cell, 1) if isinstance(cell, float) else cell for key, cell in row.items()}


def _time(timeline: Timeline, epoch: int, later_s: int) -> str | float:
    if timeline.has_clock:
        return timeline.moment(epoch, later_s).isoformat()
    return round(float(timeline.wall_s[epoch])) + later_s
