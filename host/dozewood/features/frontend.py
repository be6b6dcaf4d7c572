"""The engine's front end: from pushes at any rate to whole epochs of calibrated ticks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dozewood.epochs import FLAG_CLIPPED, FLAG_PARTIAL
from dozewood.features.feed import Feed, Pushes, Sensor
from dozewood.features.fixed import Integers, divide_nearest
from dozewood_codegen.features import EPOCH_S, WORKING_RATE_HZ

_LEAST_TENTHS = 7
"""An epoch with data for fewer of its ticks is a gap."""
_SLACK_MS = 250
_BATCH_TICKS = 96_000  # keeps the work on a batch inside the processor's cache


@dataclass(frozen=True)
class TickBatch:
    """Neighbouring epochs, none of them a gap."""

    first_epoch: int
    ticks: Integers
    """By axis, epoch and tick, in 1/4096 g."""
    flags: NDArray[np.uint8]


class FrontEnd:
    """Iterate over it for the epochs with data. Afterwards, `epoch_count` includes the gaps."""

    def __init__(self, feed: Feed, rate_hz: int = WORKING_RATE_HZ) -> None:
        self._feed = feed
        self._tick_ms, self._epoch_ticks = 1000 // rate_hz, EPOCH_S * rate_hz
        self._period = int(divide_nearest(np.array(256_000_000), feed.sensor.rate_millihz))
        self._clock_ms = 0
        self._elapsed_ms = 0

    @property
    def epoch_count(self) -> int:
        return self._elapsed_ms // (EPOCH_S * 1000)

    def __iter__(self) -> Iterator[TickBatch]:
        # The open epoch's ticks wait here, behind the last tick before it, which a hole would hold.
        numbers, samples = np.array([-1]), np.zeros((1, 3), np.int16)
        for pushes in self._feed.pushes():
            new_numbers, picked = self._pick(pushes)
            numbers = np.concatenate([numbers, new_numbers])
            samples = np.concatenate([samples, pushes.samples[picked]])
            closed = int(np.searchsorted(numbers, self.epoch_count * self._epoch_ticks))
            yield from _batches(
                numbers[:closed], samples[:closed], self._feed.sensor, self._epoch_ticks
            )
            numbers, samples = numbers[closed - 1 :], samples[closed - 1 :]

    def _pick(self, pushes: Pushes) -> tuple[Integers, Integers]:
        """The number of each tick with data, and the sample whose period it falls in."""
        spans = [
            self._place(count, now_ms)
            for count, now_ms in zip(pushes.counts.tolist(), pushes.now_ms.tolist(), strict=True)
        ]
        begin_ms, end_ms = np.array(spans, np.int64).reshape(-1, 2).T
        first_tick = -(-begin_ms // self._tick_ms)
        tick_counts = -(-end_ms // self._tick_ms) - first_tick

        def each_tick(values: Integers) -> Integers:
            return np.repeat(values, tick_counts)

        numbers = np.arange(tick_counts.sum()) + each_tick(first_tick - _starts(tick_counts))
        into_ms = numbers * self._tick_ms - each_tick(begin_ms)
        within = into_ms * each_tick(pushes.counts) // each_tick(end_ms - begin_ms)
        return numbers, each_tick(_starts(pushes.counts)) + within

    def _place(self, count: int, now_ms: int) -> tuple[int, int]:
        """When a push's samples begin and end, from the engine's start."""
        nominal_ms = (count * self._period + 128) >> 8
        length_ms = span_ms = (now_ms - self._clock_ms) % 2**32
        if length_ms >= 2**31:  # the clock went back
            length_ms = span_ms = nominal_ms
        elif length_ms > nominal_ms + nominal_ms // 8 + _SLACK_MS:  # a hole comes first
            span_ms = nominal_ms
        elif count == 0:  # polled early
            return self._elapsed_ms, self._elapsed_ms
        self._clock_ms = now_ms
        self._elapsed_ms += length_ms
        return self._elapsed_ms - span_ms, self._elapsed_ms


def _starts(counts: Integers) -> Integers:
    return np.cumsum(counts) - counts


def _batches(
    numbers: Integers, samples: NDArray[np.int16], sensor: Sensor, epoch_ticks: int
) -> Iterator[TickBatch]:
    """`numbers[0]` is only there to be held; the rest are all the ticks of some whole epochs."""
    epochs, tick_counts = np.unique(numbers[1:] // epoch_ticks, return_counts=True)
    good = epochs[tick_counts >= epoch_ticks * _LEAST_TENTHS // 10]
    batch_epochs = _BATCH_TICKS // epoch_ticks
    for run in np.split(good, np.flatnonzero(np.diff(good) > 1) + 1):
        for first in run[::batch_epochs].tolist():
            stop = min(first + batch_epochs, int(run[-1]) + 1)
            wanted = np.arange(first * epoch_ticks, stop * epoch_ticks).reshape(-1, epoch_ticks)
            latest = np.searchsorted(numbers, wanted, side="right") - 1
            has_data = numbers[latest] == wanted
            ticks, clipped = _calibrate(samples.T[:, latest].astype(np.int64), sensor)
            ticks[:, numbers[latest] < 0] = 0  # before the first sample there is nothing to hold
            flags = FLAG_CLIPPED * (clipped & has_data).any(axis=1)
            flags |= FLAG_PARTIAL * ~has_data.all(axis=1)
            yield TickBatch(first, ticks, flags.astype(np.uint8))


def _calibrate(counts: Integers, sensor: Sensor) -> tuple[Integers, NDArray[np.bool_]]:
    gain, offset = np.reshape([sensor.gain, sensor.offset], (2, 3, 1, 1))
    values = ((counts * gain + 8192) >> 14) + offset
    saturated = values.clip(-32_768, 32_767)
    clipped = (np.abs(counts) >= sensor.clip_counts) | (saturated != values)
    return saturated, clipped.any(axis=0)
