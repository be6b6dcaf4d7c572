"""A recording's further inputs as an engine is given them: integers, each in its epoch."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from dozewood.epochs import moment_after
from dozewood.features.fixed import Integers
from dozewood.recordings import Recording, Series
from dozewood.recordings.recording import Floats
from dozewood_codegen.features import EPOCH_S
from dozewood_codegen.inputs import COUNTED, INPUTS, KINDS, MOST_READINGS

_LEAST_COVER = 0.7
"""An epoch's counts are missing if they cover less of it."""
_HOLD_PERIODS = 2
"""A level that is read seldom stands for this many of its usual periods."""
_LONGEST_HOLD_S = 600


@dataclass(frozen=True, eq=False)
class Readings:
    """A run of `dzw_input` calls, in order: each is made while its epoch is open."""

    epoch_count: int
    epochs: Integers
    kinds: Integers
    values: Integers

    def where(self, keep: NDArray[np.bool_] | slice) -> "Readings":
        return Readings(self.epoch_count, self.epochs[keep], self.kinds[keep], self.values[keep])

    def within(self, run: slice) -> "Readings":
        """Those of some epochs, which then count from 0."""
        own = self.where(slice(*np.searchsorted(self.epochs, [run.start, run.stop])))
        return Readings(run.stop - run.start, own.epochs - run.start, own.kinds, own.values)

    def accepted(self) -> "Readings":
        """Without those that the engine refuses: out of range, or too many."""
        keep = np.zeros(len(self.kinds), bool)
        for kind, declared in enumerate(INPUTS.values()):
            in_range = (self.values >= declared.least) & (self.values <= declared.most)
            rows = np.flatnonzero((self.kinds == kind) & in_range)
            earlier = np.arange(len(rows)) - np.searchsorted(self.epochs[rows], self.epochs[rows])
            keep[rows[earlier < MOST_READINGS]] = True
        return self.where(keep)

    def of(self, *names: str) -> "Readings":
        return self.where(np.isin(self.kinds, [KINDS[name] for name in names]))

    def heard(self, *names: str) -> NDArray[np.bool_]:
        """Whether each epoch has a reading of any of these inputs."""
        return np.isin(np.arange(self.epoch_count), self.of(*names).epochs)

    def by_epoch(self, name: str) -> list[Integers]:
        """One input's values in each epoch."""
        own = self.of(name)
        edges = np.searchsorted(own.epochs, np.arange(self.epoch_count + 1)).tolist()
        return [own.values[first:stop] for first, stop in pairwise(edges)]


def no_readings(epoch_count: int) -> Readings:
    return Readings(epoch_count, *np.zeros((3, 0), np.int64))


def make_readings(recording: Recording, epoch_count: int) -> Readings:
    """Every input that the recording has, and the time of each epoch if it has a date."""
    parts = [np.zeros((3, 0))]
    for name, times_s, values in _timed(recording, epoch_count):
        integers = np.rint(values * INPUTS[name].scale).clip(-(2**31), 2**31 - 1)
        parts.append(np.array([times_s, np.full(len(values), KINDS[name]), integers]))
    table = np.hstack(parts)
    table = table[:, (table[0] >= 0) & (table[0] < epoch_count * EPOCH_S) & np.isfinite(table[2])]
    table = table[:, np.argsort(table[0], kind="stable")]
    table[0] //= EPOCH_S
    return Readings(epoch_count, *table.astype(np.int64)).accepted()


def all_series(recording: Recording) -> dict[str, Series]:
    """Its series, with the temperature that its samples carry as a mean for each second."""
    series = dict(recording.series)
    if "temperature" in series:
        return series
    size = int(recording.duration_s) + 1
    sums, counts = np.zeros((2, size))
    for chunk in recording.chunks():
        if chunk.temperature_c is not None:
            known = np.isfinite(chunk.temperature_c)
            seconds = chunk.times_s[known].astype(np.intp)
            sums += np.bincount(seconds, chunk.temperature_c[known], size)
            counts += np.bincount(seconds, minlength=size)
    if (warm := np.flatnonzero(counts)).size:
        series["temperature"] = Series(warm.astype(float), sums[warm] / counts[warm])
    return series


def counts_per_epoch(recording: Recording, name: str = "counts") -> Floats:
    """A device's own counts, shared among the epochs that each covers. NaN where there are none."""
    edges_s = np.arange(int(round(recording.duration_s, 3) // EPOCH_S) + 1) * float(EPOCH_S)
    if name not in recording.series:
        return np.full(len(edges_s) - 1, np.nan)
    series = recording.series[name]
    next_s = np.append(series.times_s[1:], np.inf)
    is_joined = next_s - series.times_s < 1.5 * series.period_s
    ends_s = np.where(is_joined, next_s, series.times_s + series.period_s)
    knots_s = np.column_stack([series.times_s, ends_s]).ravel()

    def before_each_edge(amounts: Floats) -> Floats:
        totals = np.repeat(np.append(0, np.cumsum(amounts)), 2)[1:-1]
        return np.asarray(np.interp(edges_s, knots_s, totals))

    covered_s = np.diff(before_each_edge(ends_s - series.times_s))
    counts = np.diff(np.rint(before_each_edge(series.values)))  # so that no count is lost
    return np.where(covered_s >= _LEAST_COVER * EPOCH_S, counts, np.nan)


def held(series: Series) -> Series:
    """A level once a second at most, and repeated in the epochs between seldom readings."""
    seconds, rows = np.unique(np.floor(series.times_s), return_inverse=True)
    means = np.bincount(rows, series.values) / np.bincount(rows)
    if series.period_s < EPOCH_S / _HOLD_PERIODS:
        return Series(seconds, means)
    hold_s = min(_HOLD_PERIODS * series.period_s, _LONGEST_HOLD_S)
    starts_s = np.arange(seconds[0] // EPOCH_S + 1, (seconds[-1] + hold_s) / EPOCH_S) * EPOCH_S
    silent_s = np.setdiff1d(starts_s, seconds // EPOCH_S * EPOCH_S)
    last = np.searchsorted(seconds, silent_s) - 1
    recent = silent_s - seconds[last] < hold_s
    return Series.tidied(
        np.append(seconds, silent_s[recent]), np.append(means, means[last[recent]])
    )


def _timed(recording: Recording, epoch_count: int) -> Iterator[tuple[str, Floats, Floats]]:
    for name, series in all_series(recording).items():
        if name in COUNTED:
            counts = counts_per_epoch(recording, name)
            yield name, np.arange(len(counts), dtype=float) * EPOCH_S, counts.clip(0, 65_535)
        elif (sound := series.plausible(name)) is not None:
            given = sound if name == "beat_interval" else held(sound)
            yield name, given.times_s, given.values
    if recording.start is not None:
        starts_s = np.arange(epoch_count, dtype=float) * EPOCH_S
        yield "clock", starts_s, np.array([_week_s(recording.start, s) for s in starts_s.tolist()])


def _week_s(start: datetime, after_s: float) -> float:
    """Local seconds since Monday began."""
    now = moment_after(start, timedelta(seconds=after_s))
    return ((now.weekday() * 24 + now.hour) * 60 + now.minute) * 60 + now.second
