"""Where the days are cut, and where sleep periods lie when only the labels can tell."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from dozewood.heuristics.runs import runs_of
from dozewood.recordings.recording import Floats
from dozewood.reports.measures import Labels, Span, is_asleep, is_awake

HOUR_S = 3600
DAY_S = 24 * HOUR_S

_HOUR = 120  # epochs
_SMOOTHING = 11
_SHORTEST_BOUT = _HOUR // 4
_LONGEST_WAKE = _HOUR
_LONGEST_BREAK = 4 * _HOUR
_LEAST_SLEEP = 2 * _HOUR


def find_sleep_periods(labels: Labels) -> list[Span]:
    """Bouts of sleep joined across short wake, after HDCZA. Each starts and ends asleep.

    Only wake parts two bouts, so a flat battery in the night does not turn its rest into a nap.
    """
    asleep, awake = is_asleep(labels), is_awake(labels)
    mostly_asleep = uniform_filter1d(asleep.astype(float), _SMOOTHING) > 0.5
    joined: list[Span] = []
    for first, stop in runs_of(mostly_asleep | asleep):
        if stop - first < _SHORTEST_BOUT:
            continue
        between = awake[joined[-1][1] if joined else first : first]
        is_same = joined and between.sum() < _LONGEST_WAKE and len(between) < _LONGEST_BREAK
        joined.append((joined.pop()[0] if is_same else first, stop))
    sleeps = [first + np.flatnonzero(asleep[first:stop]) for first, stop in joined]
    return [(int(sleep[0]), int(sleep[-1]) + 1) for sleep in sleeps if len(sleep) >= _LEAST_SLEEP]


def day_start_s(sleep_times_s: Floats, has_clock: bool) -> int:
    """Noon. For a day sleeper, or without a clock, the hour furthest from the usual sleep."""
    if not len(sleep_times_s):
        return 12 * HOUR_S if has_clock else 0
    direction = np.exp(2j * np.pi * sleep_times_s / DAY_S).sum()
    middle_hour = round(float(np.angle(direction)) / (2 * np.pi) * 24) % 24
    if has_clock and not 8 < middle_hour < 18:
        return 12 * HOUR_S
    return (middle_hour + 12) % 24 * HOUR_S
