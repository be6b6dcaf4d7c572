"""Labels for non-wear: by the wrist paper's rule, and from simulation where a data set has none."""

import zlib
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from dozewood.recordings import Hypnogram, Night, Recording, Source
from dozewood.simulation import simulate_table
from dozewood_codegen.features import EPOCH_S

_BLOCK_S = 15 * 60
_STILL_SD_G = 0.013
_SIMULATED_HOURS = 2

SIMULATED = Source(
    citation="",
    limits=("The non-wear that it learnt from, and was scored on, is simulated: a watch at rest.",),
)


def label_unscored(recording: Recording, stages: NDArray[np.str_]) -> NDArray[np.str_]:
    """Outside the sleep study, a quarter of an hour is `nonwear` if two axes vary by less than
    13 mg, and else `wear`. During the study the watch was worn, whether scored or not."""
    epochs = np.arange(len(stages))
    scored = np.flatnonzero(stages != "")
    outside = (epochs < scored.min(initial=len(stages))) | (epochs > scored.max(initial=-1))
    still = _still_blocks(recording)[epochs * EPOCH_S // _BLOCK_S]
    return np.where(outside, np.where(still, "nonwear", "wear"), stages)


def _still_blocks(recording: Recording) -> NDArray[np.bool_]:
    blocks = int(recording.duration_s // _BLOCK_S) + 2
    counts, sums, squares = np.zeros(blocks), np.zeros((3, blocks)), np.zeros((3, blocks))
    for chunk in recording.chunks():
        block = (chunk.times_s // _BLOCK_S).astype(int)
        counts += np.bincount(block, minlength=blocks)
        for axis, values in enumerate(chunk.acceleration_g.T):
            sums[axis] += np.bincount(block, values, blocks)
            squares[axis] += np.bincount(block, values**2, blocks)
    variances = (squares - sums**2 / np.maximum(counts, 1)) / np.maximum(counts - 1, 1)
    still: NDArray[np.bool_] = (variances < _STILL_SD_G**2).sum(axis=0) >= 2
    return still


def simulated_nonwear(nights: Sequence[Night]) -> list[Night]:
    """For each night, its watch on a table. It stays in its wearer's fold."""
    return [
        Night(
            f"{night.name} (simulated non-wear)",
            night.subject,
            night.group,
            partial(_on_a_table, night),
            source=SIMULATED,
        )
        for night in nights
    ]


def _on_a_table(night: Night) -> tuple[Recording, Hypnogram]:
    """With the real sensor's steps, or a forest would only learn to tell the sensors apart."""
    levels = np.unique(next(night.load()[0].chunks()).acceleration_g[:, 0])
    step_g = float(np.diff(levels).min(initial=1 / 32))
    recording = simulate_table(zlib.crc32(night.name.encode()), _SIMULATED_HOURS, step_g=step_g)
    return recording, Hypnogram.from_epochs(["nonwear"] * (_SIMULATED_HOURS * 3600 // EPOCH_S))
