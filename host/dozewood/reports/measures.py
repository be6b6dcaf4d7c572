"""What a night's labels add up to. Pure functions, on one label name for each epoch."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dozewood.heuristics.runs import Mask, mask_of, runs_of
from dozewood_codegen.features import EPOCH_S

Labels = NDArray[np.str_]
Span = tuple[int, int]
"""A first epoch, and the one after the last."""

EPOCH_MIN = EPOCH_S / 60
SLEEP_LABELS = ("rem", "sleep", "asleep", "nrem", "light", "n1", "n2", "deep", "n3", "n4")
"""In the order of a hypnogram's rows."""
UNKNOWN_LABELS = ("nonwear", "gap")

_AWAKENING_EPOCHS = 3
_PERSISTENT_EPOCHS, _PERSISTENT_WINDOW = 20, 24
_NAP_EPOCHS = 30


@dataclass(frozen=True)
class SleepMeasures:
    """As Lykke et al. 2023 define them. None where the night has no such moment."""

    sleep_period_min: float
    total_sleep_min: float
    efficiency_percent: float | None
    onset_latency_min: float | None
    persistent_sleep_latency_min: float | None
    wake_after_onset_min: float
    awakenings: int
    unscored_min: float
    """Non-wear and gaps within the period. They count as neither sleep nor wake."""


def is_asleep(labels: Labels) -> Mask:
    return np.isin(labels, SLEEP_LABELS)


def is_awake(labels: Labels) -> Mask:
    return ~np.isin(labels, SLEEP_LABELS + UNKNOWN_LABELS)


def minutes(epochs: Mask) -> float:
    return int(np.count_nonzero(epochs)) * EPOCH_MIN


def measure_sleep(labels: Labels) -> SleepMeasures:
    """`labels` are those of one sleep period, from lights out to getting up."""
    asleep, awake = is_asleep(labels), is_awake(labels)
    sleep = np.flatnonzero(asleep)
    between = awake[sleep[0] : sleep[-1]] if len(sleep) else awake[:0]
    lengths = [stop - first for first, stop in runs_of(between)]
    awakenings = [length for length in lengths if length >= _AWAKENING_EPOCHS]
    in_window = np.searchsorted(sleep, sleep + _PERSISTENT_WINDOW) - np.arange(len(sleep))
    persistent = sleep[in_window >= _PERSISTENT_EPOCHS]
    scored_min = minutes(asleep | awake)
    return SleepMeasures(
        sleep_period_min=len(labels) * EPOCH_MIN,
        total_sleep_min=minutes(asleep),
        efficiency_percent=100 * minutes(asleep) / scored_min if scored_min else None,
        onset_latency_min=int(sleep[0]) * EPOCH_MIN if len(sleep) else None,
        persistent_sleep_latency_min=int(persistent[0]) * EPOCH_MIN if len(persistent) else None,
        wake_after_onset_min=sum(awakenings) * EPOCH_MIN,
        awakenings=len(awakenings),
        unscored_min=minutes(~(asleep | awake)),
    )


def find_naps(labels: Labels, periods: Iterable[Span]) -> list[Span]:
    """Sundararajan et al. 2021: sleep of 15 minutes or more outside the sleep periods."""
    outside = is_asleep(labels) & ~mask_of(periods, len(labels))
    return [(first, stop) for first, stop in runs_of(outside) if stop - first >= _NAP_EPOCHS]


def date_back_nonwear(labels: Labels, still: Mask) -> Labels:
    """A device calls non-wear only after long stillness; the bout began with that stillness."""
    nonwear = labels == "nonwear"
    for first, stop in runs_of(nonwear | still & (labels != "gap")):
        called = np.flatnonzero(nonwear[first:stop])
        if len(called):
            nonwear[first : first + called[-1]] = True
    return np.where(nonwear, "nonwear", labels)
