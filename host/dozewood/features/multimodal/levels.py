"""Heart rate, temperature and counts. As device/core/features/clip.c, pulse.c and activity.c."""

from collections.abc import Iterator

import numpy as np

from dozewood.features.fixed import Integers, divide_nearest
from dozewood.features.multimodal.scales import log_level
from dozewood.features.multimodal.trends import with_trends
from dozewood.features.readings import Readings
from dozewood.features.table import window_sums
from dozewood_codegen.declarations import NO_VALUE
from dozewood_codegen.inputs import KINDS
from dozewood_codegen.signals.boe2019 import CLIP_EPOCHS

_RATE_MS = 5000
"""Beats become a heart rate this often, as on a watch."""


def activity(readings: Readings) -> dict[str, Integers]:
    totals = np.array([counts.sum() for counts in readings.by_epoch("counts")])
    level = np.where(readings.heard("counts"), log_level(totals, 1), NO_VALUE)
    return with_trends("activity", {"level": level})


def pulse(readings: Readings) -> dict[str, Integers]:
    count = readings.epoch_count
    epochs, rates = np.array([*_rates(readings)], np.int64).reshape(-1, 2).T
    steps = _means(epochs[1:], abs(np.diff(rates)), count)
    jitter = np.where(steps == NO_VALUE, NO_VALUE, log_level(steps.clip(0), 100))
    return with_trends("pulse", _on_clips(epochs, rates, count) | {"jitter": jitter})


def distal(readings: Readings) -> dict[str, Integers]:
    return with_trends("distal", _temperature(readings, "temperature"))


def proximal(readings: Readings) -> dict[str, Integers]:
    return with_trends("proximal", _temperature(readings, "proximal_temperature"))


def gradient(readings: Readings) -> dict[str, Integers]:
    """Of the two temperatures' means in each epoch."""
    outer = _temperature(readings, "temperature")["latest"]
    inner = _temperature(readings, "proximal_temperature")["latest"]
    epochs = np.flatnonzero((outer != NO_VALUE) & (inner != NO_VALUE))
    return with_trends("gradient", _on_clips(epochs, (outer - inner)[epochs], len(outer)))


def _temperature(readings: Readings, name: str) -> dict[str, Integers]:
    own = readings.of(name)
    return _on_clips(own.epochs, own.values, readings.epoch_count)


def _rates(readings: Readings) -> Iterator[tuple[int, int]]:
    """Each heart rate and its epoch. One that is given starts the count of beats again."""
    own = readings.of("heart_rate", "beat_interval")
    beats = total_ms = 0
    for epoch, kind, value in np.column_stack([own.epochs, own.kinds, own.values]).tolist():
        if kind == KINDS["heart_rate"]:
            yield epoch, value
            beats = total_ms = 0
        else:
            beats, total_ms = beats + 1, total_ms + value
        if total_ms >= _RATE_MS:
            yield epoch, (6_000_000 * beats + total_ms // 2) // total_ms
            beats = total_ms = 0


def _means(epochs: Integers, values: Integers, count: int, width: int = 1) -> Integers:
    """Of each epoch's readings, and those of the epochs before it up to `width` in all."""
    totals = np.column_stack([np.bincount(epochs, values, count), np.bincount(epochs, None, count)])
    sums, counts = window_sums(totals.astype(np.int64), 1 - width, 0)[0].T
    return np.where(counts == 0, NO_VALUE, divide_nearest(sums, np.maximum(counts, 1)))


def _on_clips(epochs: Integers, values: Integers, count: int) -> dict[str, Integers]:
    least, most = np.full(count + CLIP_EPOCHS, 32_767), np.full(count + CLIP_EPOCHS, -32_767)
    for later in range(CLIP_EPOCHS):
        np.minimum.at(least, epochs + later, values)
        np.maximum.at(most, epochs + later, values)
    extent = {"min": least, "max": most, "range": most - least}
    return {
        "latest": _means(epochs, values, count),
        "mean": _means(epochs, values, count, CLIP_EPOCHS),
        **{name: np.where(most < least, NO_VALUE, own)[:count] for name, own in extent.items()},
    }
