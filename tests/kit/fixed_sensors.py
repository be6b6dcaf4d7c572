"""A simulated recording with every input, from integer arithmetic alone.

tests/release holds its features, and what models gave for it. Never change it.
"""

import zlib
from dataclasses import replace
from datetime import datetime
from functools import cache

import numpy as np

from dozewood import Recording, Series
from dozewood.features.feed import make_feed
from dozewood.features.table import compute_features
from kit.fixed_signal import _scramble

_RATE_HZ, _EPOCHS = 100, 140
_SECONDS = 30 * _EPOCHS
_HOLE_S, _DROPOUT_S = (3930, 3990), (600, 750)


def _outside(times_s, span_s):
    return (times_s < span_s[0]) | (times_s >= span_s[1])


def _series():
    """Each sensor drops out for five epochs."""
    seconds, starts_s = np.arange(_SECONDS), np.arange(_EPOCHS) * 30
    beats = np.arange(_SECONDS)
    intervals_ms = 900 + _scramble(beats // 90) + 9 * abs(beats % 12 - 6) + _scramble(beats) // 8
    ends_ms = np.cumsum(intervals_ms)

    def level(middle, salt):
        return (middle + 2 * _scramble(seconds // 70 + salt) + _scramble(seconds + salt) // 8) / 100

    columns = {
        "beat_interval": (ends_ms / 1000, intervals_ms / 1000),
        "heart_rate": (seconds, level(6200, 1)),
        "temperature": (seconds, level(3200, 200)),
        "proximal_temperature": (seconds, level(3500, 400)),
    }
    for salt, name in enumerate(("counts", "counts_2", "counts_3")):
        columns[name] = (starts_s, _scramble(starts_s + salt + 1).clip(0) ** 2 // 16)
    return {
        name: Series(*(each[_outside(own[0], _DROPOUT_S)].astype(float) for each in own))
        for name, own in columns.items()
    }


@cache
def fixed_recording():
    """70 minutes, so that the longest windows fill. A hole near the end makes two gaps."""
    cells = np.arange(3 * _RATE_HZ * _SECONDS).reshape(-1, 3)
    rows, epochs = cells // 3, cells // (3 * 30 * _RATE_HZ)
    postures = 24 * _scramble(3 * epochs + cells % 3 + 1)
    sway = _scramble(3 * (rows // 40) + cells % 3) + _scramble(cells) // 2
    samples = postures + sway * (_scramble(epochs + 99) % 4) ** 3 // 2
    times_s = rows[:, 0] / _RATE_HZ
    kept = _outside(times_s, _HOLE_S)
    start = datetime(2026, 1, 9, 23, 30)
    recording = Recording.from_arrays(times_s[kept], samples[kept] / 4096, _RATE_HZ, start=start)
    return replace(recording, series=_series())


def feature_lines(names):
    """For each feature, the CRC-32 of its value in every epoch, and then three of those values."""
    table = compute_features(make_feed(fixed_recording(), calibrate=False), names)
    for name, values in zip(names, table.values.T, strict=True):
        crc = zlib.crc32(values.astype("<i2").tobytes())
        yield f"{name} {crc:08x} {values[0]} {values[22]} {values[67]}"
