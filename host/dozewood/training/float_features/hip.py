"""The features of Weitz et al. 2022 in floating point, as the authors' code has them."""

import numpy as np

from dozewood.features.feed import epoch_count
from dozewood.features.filter_bank import EDGES, FRAME_TICKS, WINDOW
from dozewood.features.readings import counts_per_epoch
from dozewood.features.table import unbroken_runs
from dozewood.heuristics.counts import ActigraphCounts
from dozewood.heuristics.grid import GRID_RATES_HZ
from dozewood.recordings import Recording
from dozewood.recordings.recording import Floats
from dozewood.training.float_features.runs import covered_blocks
from dozewood_codegen.inputs import COUNTED
from dozewood_codegen.signals.weitz2022 import BANDS, COUNTS, FILTER_BANK, GIVEN_COUNTS, MEANS

_RATE_HZ = 100
_BINS = np.arange(FRAME_TICKS // 2 + 1)
_TRIANGLES = np.array([np.interp(_BINS, EDGES[j : j + 3], (0, 1, 0)) for j in range(BANDS)])


def hip_features(recording: Recording, calibrate: bool = True) -> tuple[tuple[str, ...], Floats]:
    """Their names, and a row for each epoch that holds its minute's values, or NaN for none.

    The names are those of the filter bank, the means, the counts and the recording's own counts.
    """
    count = epoch_count(recording)
    bank, means = np.full((count, len(FILTER_BANK)), np.nan), np.full((count, 3), np.nan)
    for block in covered_blocks(recording, calibrate, _RATE_HZ):
        axes = block.acceleration_g.reshape(3, *block.has_data.shape)
        bank[block.epochs], means[block.epochs] = filter_bank(axes), axes.mean(axis=2).T
    given = np.full((count, len(COUNTED)), np.nan)
    for column, name in zip(given.T, COUNTED, strict=True):
        own = counts_per_epoch(recording, name)[:count]  # rounded times may leave it one short
        column[: len(own)] = own
    halves = np.hstack([means / 2, _counts(recording, calibrate), given])

    is_gap = np.isnan(np.fmax.reduce(means if recording.sample_count else given, axis=1))
    minutes = np.full_like(halves, np.nan)
    for run in unbroken_runs(is_gap):
        firsts = np.arange(run.stop - run.start) // 2 * 2
        bank[run] = bank[run][firsts]
        padded = np.vstack([halves[run], np.full(halves.shape[1], np.nan)])
        minutes[run] = padded[firsts] + padded[firsts + 1]
    names = tuple(feature.name for feature in FILTER_BANK + MEANS + COUNTS + GIVEN_COUNTS)
    return names, np.hstack([bank, minutes])


def filter_bank(axes: Floats) -> Floats:
    """From g by axis, frame and sample, to a row of 160 energies in dB for each frame."""
    axes = axes[..., :FRAME_TICKS]
    channels = np.array([*axes, np.linalg.norm(axes, axis=0) - 1])
    energies = (np.abs(np.fft.rfft(channels * WINDOW)) ** 2 / FRAME_TICKS) @ _TRIANGLES.T
    return np.hstack(tuple(20 * np.log10(np.where(energies == 0, np.finfo(float).eps, energies))))


def _counts(recording: Recording, calibrate: bool) -> Floats:
    """By epoch and axis. ActiGraph defines them at several rates; for others, use the engine's."""
    own_hz = round(recording.sample_rate_hz)
    rate_hz = own_hz if own_hz in GRID_RATES_HZ else _RATE_HZ
    counts = np.full((epoch_count(recording), 3), np.nan)
    counter, expected = ActigraphCounts(rate_hz), 0
    for block in covered_blocks(recording, calibrate, rate_hz):
        if block.epochs.start != expected:
            counter = ActigraphCounts(rate_hz)
        counts[block.epochs], expected = counter(block).sum(axis=1), block.epochs.stop
    return counts
