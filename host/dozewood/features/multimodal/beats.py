"""Heart-rate variability on clips. As device/core/features/beats.c and spectrum.c."""

import numpy as np

from dozewood.features.fixed import Integers, divide_nearest, log2
from dozewood.features.multimodal.scales import log_level, root_mean
from dozewood.features.multimodal.trends import with_trends
from dozewood.features.readings import Readings
from dozewood_codegen.declarations import NO_VALUE
from dozewood_codegen.signals.boe2019 import CLIP_EPOCHS, VARIABILITY

LEAST_INTERVALS = 8
LEAST_SPECTRUM_MS = 100_000
_POINTS, _STEP_MS = 240, 500
_BANDS = {"vlf": (1, 4), "lf": (5, 18), "hf": (19, 48), "power": (0, 48)}
"""First and last bins, in 1/120 Hz."""
_POWER_PER_MS2 = 1800
_ANGLES = 2 * np.pi * np.outer(np.arange(1, 49), np.arange(_POINTS)) / _POINTS
_WAVES = np.rint(2048 * np.array([np.cos(_ANGLES), np.sin(_ANGLES)])).astype(np.int64)


def beats(readings: Readings) -> dict[str, Integers]:
    epochs = readings.by_epoch("beat_interval")
    names = [feature.name.removeprefix("beats_") for feature in VARIABILITY]
    table = {name: np.full(len(epochs), NO_VALUE) for name in names}
    for row in range(len(epochs)):
        intervals = np.concatenate(epochs[max(row + 1 - CLIP_EPOCHS, 0) : row + 1])
        if len(intervals) >= LEAST_INTERVALS:
            for name, value in _describe(intervals).items():
                table[name][row] = value
    return with_trends("beats", table)


def _describe(intervals: Integers) -> dict[str, Integers]:
    count, total = len(intervals), intervals.sum()
    centre = divide_nearest(total, count)
    steps = abs(np.diff(intervals))
    squares = np.array([((intervals - centre) ** 2).sum(), (steps**2).sum()])
    sdnn, rmssd = root_mean(squares, np.array(count - 1), 3)
    found = {"mean": divide_nearest(8 * total, count), "sdnn": sdnn, "rmssd": rmssd}
    found |= {"min": intervals.min(), "max": intervals.max()}
    for limit in (50, 20):
        found[f"nn{limit}"] = over = (steps > limit).sum()
        found[f"pnn{limit}"] = divide_nearest(10_000 * over, count)
    return found | (_spectrum(intervals, centre) if total >= LEAST_SPECTRUM_MS else {})


def _spectrum(intervals: Integers, centre: Integers) -> dict[str, Integers]:
    """Of the intervals, joined by straight lines and read every 500 ms back from the last beat."""
    newest_first = intervals[::-1]
    back_ms = np.cumsum(newest_first) - newest_first
    times_ms = np.arange(_POINTS) * _STEP_MS
    rows = np.searchsorted(back_ms, times_ms, side="right") - 1
    slopes = np.diff(newest_first, append=newest_first[-1])[rows]
    between = divide_nearest(slopes * (times_ms - back_ms[rows]), newest_first[rows])
    parts = (_WAVES @ (newest_first[rows] + between - centre) + 4096) >> 13
    bins = np.append(0, (parts**2).sum(axis=0))
    powers = {
        name: bins[first + 1 : last].sum() + (bins[first] >> 1) + (bins[last] >> 1)
        for name, (first, last) in _BANDS.items()
    }
    levels = dict(zip(powers, log_level(np.array([*powers.values()]), _POWER_PER_MS2), strict=True))
    return levels | {"lf_hf": (log2(powers["lf"] + 1) - log2(powers["hf"] + 1)) >> 6}
