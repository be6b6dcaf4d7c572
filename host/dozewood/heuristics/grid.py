"""A recording on an even grid, a few epochs at a time, as the published rules expect it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dozewood.features.feed import epoch_count
from dozewood.heuristics.runs import Mask
from dozewood.recordings import Calibration, Recording
from dozewood.recordings.recording import Floats
from dozewood.recordings.summary import HOLE_S
from dozewood_codegen.features import EPOCH_S

GRID_RATES_HZ = range(30, 101, 10)
"""ActiGraph's counts are defined at these, and GGIR's 10 Hz and 5 Hz divide them all."""
MARGIN_S = 3
LEAST_COVER = 0.7
"""An epoch with data for less of it is a gap, as in the engine."""
_BLOCK_EPOCHS = 40


@dataclass(frozen=True)
class Block:
    """Neighbouring epochs that each hold a sample. Across a hole the last sample is held."""

    epochs: slice
    rate_hz: int
    padded_g: Floats
    """A row for each axis, with `MARGIN_S` more at either end."""
    has_data: Mask
    """A row for each epoch, a column for each tick of the grid."""

    @property
    def acceleration_g(self) -> Floats:
        margin = MARGIN_S * self.rate_hz
        return self.padded_g[:, margin:-margin]


def grid_rate_hz(sample_rate_hz: float) -> int:
    """The lowest rate of the grid that loses no sample, or else the highest."""
    enough = (rate for rate in GRID_RATES_HZ if rate >= round(sample_rate_hz))
    return next(enough, GRID_RATES_HZ[-1])


def blocks(
    recording: Recording, calibration: Calibration, rate_hz: int | None = None
) -> Iterator[Block]:
    """Every whole epoch that holds a sample, in order. The rate is the grid's own unless given."""
    rates_hz = rate_hz or grid_rate_hz(recording.sample_rate_hz), recording.sample_rate_hz
    count, done = epoch_count(recording), 0
    times, values = np.empty(0), np.empty((3, 0))
    for chunk in recording.chunks():
        calibrated = (chunk.acceleration_g + calibration.offset_g) * calibration.scale
        times = np.concatenate([times, chunk.times_s])
        values = np.hstack([values, calibrated.T])
        ready = min(count, int((times[-1] - MARGIN_S - 1) // EPOCH_S))
        if ready > done:
            yield from _cut(times, values, range(done, ready), *rates_hz)
            kept = max(0, int(np.searchsorted(times, ready * EPOCH_S - MARGIN_S)) - 1)
            times, values, done = times[kept:], values[:, kept:], ready
    yield from _cut(times, values, range(done, count), *rates_hz)


def _cut(
    times: Floats, values: Floats, epochs: range, rate_hz: int, sample_rate_hz: float
) -> Iterator[Block]:
    edges = np.searchsorted(times, np.arange(epochs.start, epochs.stop + 1) * EPOCH_S)
    occupied = epochs.start + np.flatnonzero(np.diff(edges))
    period_s = 1 / sample_rate_hz
    waits_s = np.diff(times, append=np.inf)
    covered_until = times + np.where(waits_s > period_s + HOLE_S, period_s, waits_s)
    # Each tick looks a little ahead, so that rounded timestamps pick the same samples.
    nudge_s = 0.45 / max(rate_hz, sample_rate_hz)
    margin = MARGIN_S * rate_hz
    for run in np.split(occupied, np.flatnonzero(np.diff(occupied) > 1) + 1):
        for first in run[::_BLOCK_EPOCHS].tolist():
            stop = min(first + _BLOCK_EPOCHS, int(run[-1]) + 1)
            ticks = np.arange(first * EPOCH_S * rate_hz - margin, stop * EPOCH_S * rate_hz + margin)
            ticks_s = ticks / rate_hz + nudge_s
            held = np.maximum(np.searchsorted(times, ticks_s, side="right") - 1, 0)
            has_data = (ticks_s < covered_until[held])[margin:-margin].reshape(stop - first, -1)
            yield Block(slice(first, stop), rate_hz, values.take(held, axis=1), has_data)
