"""A recording as a sensor would hand it to the engine: 16-bit samples, pushed with the time.

The reference and the firmware are given the very same pushes.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from dozewood.features.readings import Readings, make_readings
from dozewood.recordings import Calibration, Recording, fit_calibration
from dozewood.recordings.recording import without_samples_error
from dozewood.recordings.summary import HOLE_S, NEAR_RANGE
from dozewood_codegen.errors import InputError
from dozewood_codegen.features import EPOCH_S, ONE_G, WORKING_RATE_HZ

UNIT_GAIN = 16_384
MOST_PUSHED = 64
LONGEST_PUSH_MS = 2**30
LEAST_RATE_HZ, MOST_RATE_HZ = 10, 3200


@dataclass(frozen=True)
class Sensor:
    """`dzw_sensor`: an axis becomes round(counts * gain / 16384) + offset, in 1/4096 g."""

    rate_millihz: int
    gain: tuple[int, ...] = (UNIT_GAIN,) * 3
    offset: tuple[int, ...] = (0, 0, 0)
    clip_counts: int = 32_767


@dataclass(frozen=True)
class Pushes:
    """A run of `dzw_push` calls: each takes the next `counts[i]` samples, at `now_ms[i]`."""

    samples: NDArray[np.int16]
    counts: NDArray[np.int64]
    now_ms: NDArray[np.int64]

    def part(self, first: int, stop: int) -> "Pushes":
        counts = self.counts[first:stop]
        samples = self.samples[self.counts[:first].sum() :][: counts.sum()]
        return Pushes(samples, counts, self.now_ms[first:stop])


@dataclass(frozen=True)
class Feed:
    """All of an engine's input. It starts at 0 ms and finishes after the last push."""

    sensor: Sensor
    pushes: Callable[[], Iterator[Pushes]]
    start: datetime | None
    sample_count: int
    readings: Callable[[], Readings] | None = None
    """The further inputs. Each epoch's are given as soon as a push has opened it."""

    def without_samples(self) -> "Feed":
        """For an engine that reads none: an empty push ends each epoch."""
        if self.readings is None:
            return self
        pushes = partial(_empty_pushes, self.readings().epoch_count)
        return replace(self, pushes=pushes, sample_count=0)

    def calls(self) -> Iterator[Pushes | Readings]:
        """The pushes, and the readings between them. An epoch that a push passes over has none."""
        if self.readings is None:
            yield from self.pushes()
            return
        readings, opened = self.readings(), 0
        yield readings.within(slice(0, 1))
        for pushes in self.pushes():
            first = 0
            for row, epoch in enumerate((pushes.now_ms // (EPOCH_S * 1000)).tolist()):
                if epoch > opened:
                    yield pushes.part(first, row + 1)
                    yield readings.within(slice(epoch, epoch + 1))
                    first, opened = row + 1, epoch
            yield pushes.part(first, len(pushes.counts))


def make_feed(recording: Recording, calibrate: bool = True) -> Feed:
    """Quantise a recording to 1/4096 g, and fit the calibration that the engine will apply."""
    count = epoch_count(recording)
    readings = cache(partial(make_readings, recording, count))
    if not recording.sample_count:
        _check_length(recording)
        sensor = Sensor(WORKING_RATE_HZ * 1000)
        return Feed(sensor, partial(_empty_pushes, count), recording.start, 0, readings)
    check_usable(recording)
    sensor = _sensor(recording, fit_calibration(recording) if calibrate else None)
    pushes = partial(_pushes, recording)
    return Feed(sensor, pushes, recording.start, recording.sample_count, readings)


def check_usable(recording: Recording) -> None:
    """Refuse a recording whose raw acceleration cannot fill an epoch."""
    if not recording.sample_count:
        raise without_samples_error(recording.name, recording.series)
    if not LEAST_RATE_HZ <= recording.sample_rate_hz <= MOST_RATE_HZ:
        raise InputError(
            f"{recording.name}: {recording.sample_rate_hz:g} Hz is outside the {LEAST_RATE_HZ} to "
            f"{MOST_RATE_HZ} Hz that dozewood works with. Export the raw samples, or give --rate "
            "if the rate was misread."
        )
    _check_length(recording)


def _check_length(recording: Recording) -> None:
    if epoch_count(recording) == 0:
        raise InputError(
            f"{recording.name}: {recording.duration_s:.4g} s is shorter than one {EPOCH_S}-s "
            "epoch. Give a longer recording."
        )


def epoch_count(recording: Recording) -> int:
    """The whole epochs in a recording."""
    return _end_ms(recording) // (EPOCH_S * 1000)


def _end_ms(recording: Recording) -> int:
    """When the last sample's period ends. Rounded timestamps must not cost the last epoch."""
    end_ms = recording.duration_s * 1000
    boundary_ms = round(recording.duration_s / EPOCH_S) * EPOCH_S * 1000
    near = abs(end_ms - boundary_ms) * (recording.sample_rate_hz or 1000) < 500
    return boundary_ms if near else round(end_ms)


def _sensor(recording: Recording, calibration: Calibration | None) -> Sensor:
    scale = np.asarray(calibration.scale if calibration else (1, 1, 1))
    offset_g = np.asarray(calibration.offset_g if calibration else (0, 0, 0))
    return Sensor(
        rate_millihz=round(recording.sample_rate_hz * 1000),
        gain=tuple(round(value) for value in (scale * UNIT_GAIN).tolist()),
        offset=tuple(round(value) for value in (offset_g * scale * ONE_G).tolist()),
        clip_counts=min(32_767, round((recording.range_g or 16) * NEAR_RANGE * ONE_G)),
    )


def _empty_pushes(count: int) -> Iterator[Pushes]:
    now_ms = np.arange(1, count + 1) * EPOCH_S * 1000
    yield Pushes(np.empty((0, 3), np.int16), np.zeros(count, np.int64), now_ms)


def _pushes(recording: Recording) -> Iterator[Pushes]:
    """Cut the samples into pushes, at places that do not depend on the reader's chunks."""
    period_us = round(1e6 / recording.sample_rate_hz)
    times_us, samples = np.empty(0, np.int64), np.empty((0, 3), np.int16)
    done = late_us = clock_ms = 0
    for chunk in recording.chunks():
        counts = np.rint(chunk.acceleration_g * ONE_G).clip(-32_768, 32_767).astype(np.int16)
        samples = np.concatenate([samples, counts])
        times_us = np.concatenate([times_us, np.rint(chunk.times_s * 1e6).astype(np.int64)])
        ends, ends_us, lateness_us = _cut(times_us, period_us, done, late_us)
        if len(ends):
            taken = int(ends[-1])
            now_ms = ends_us // 1000  # rounded up, a tick could take the sample before its own
            yield _bridged(samples[:taken], np.diff(ends, prepend=0), now_ms, clock_ms)
            done, late_us, clock_ms = done + taken, int(lateness_us[taken - 1]), int(now_ms[-1])
            samples, times_us = samples[taken:], times_us[taken:]
    last_ms = np.array([max(clock_ms, _end_ms(recording))])
    yield _bridged(samples, np.array([len(samples)]), last_ms, clock_ms)


def _cut(
    times_us: NDArray[np.int64], period_us: int, done: int, late_us: int
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]:
    """Where pushes end, when they end, and each sample's running lateness.

    A push also ends whenever its samples have fallen 125 ms behind the nominal rate, so that the
    engine does not take a slow stretch for a hole.
    """
    waits_us = np.diff(times_us)
    longest_us = round(HOLE_S * 1e6)
    lateness_us = late_us + np.cumsum(np.maximum(waits_us - period_us * 9 // 8, 0))
    is_hole = waits_us > period_us + longest_us
    is_end = is_hole | (np.diff(lateness_us // longest_us, prepend=late_us // longest_us) > 0)
    is_end[(-done - 1) % MOST_PUSHED :: MOST_PUSHED] = True
    last = np.flatnonzero(is_end)
    return (
        last + 1,
        times_us[last] + np.where(is_hole[last], period_us, waits_us[last]),
        lateness_us,
    )


def _bridged(
    samples: NDArray[np.int16], counts: NDArray[np.int64], now_ms: NDArray[np.int64], clock_ms: int
) -> Pushes:
    """Add empty pushes to a hole of weeks, which the engine's clock would take for a step back."""
    while (far := np.flatnonzero(np.diff(now_ms, prepend=clock_ms) > LONGEST_PUSH_MS)).size:
        counts = np.insert(counts, far, 0)
        now_ms = np.insert(now_ms, far, now_ms[far] - LONGEST_PUSH_MS // 2)
    return Pushes(samples, counts, now_ms)
