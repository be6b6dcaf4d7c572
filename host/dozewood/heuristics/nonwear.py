"""GGIR's non-wear rule: an hour in which two axes hardly vary."""

import numpy as np
from numpy.typing import NDArray

from dozewood.heuristics.grid import Block
from dozewood.heuristics.runs import Mask, breaks_of, runs_of
from dozewood.recordings.recording import Floats

BLOCK_EPOCHS = 30
"""The rule scores blocks of 15 minutes."""
_HOUR = 4
_STILL_SD_G = 0.013
_STILL_RANGE_G = 0.150


def measure_spread(block: Block, rate_hz: int | None = 5) -> Floats:
    """For each epoch: mean, mean square, minimum and maximum, each of the three axes.

    The rule of 2023 looks at five samples a second; that of 2013, with None, at them all.
    """
    sparse = block.acceleration_g[:, :: block.rate_hz // (rate_hz or block.rate_hz)]
    values = sparse.reshape(3, len(block.has_data), -1)
    moments = [values.mean(2), np.square(values).mean(2), values.min(2), values.max(2)]
    return np.transpose(moments, (2, 0, 1))


def scores_2023(spread: Floats, range_g: float = _STILL_RANGE_G) -> NDArray[np.int64]:
    """How many axes are still in each block. The hour from a block's start marks all its four."""
    still = np.zeros((len(spread) // BLOCK_EPOCHS, 3), bool)
    for block in range(len(still)):
        hour = spread[block * BLOCK_EPOCHS :][: _HOUR * BLOCK_EPOCHS]
        still[block : block + _HOUR] |= _still_axes(hour, range_g)
    return _scores(still)


def scores_2013(spread: Floats, range_g: float = _STILL_RANGE_G) -> NDArray[np.int64]:
    """How many axes are still in the hour centred on each block."""
    still = np.zeros((len(spread) // BLOCK_EPOCHS, 3), bool)
    count = len(still)
    for block in range(count):
        if block < 3:
            span = (0.0, 4.0)
        elif block >= count - 4:
            span = (count - 3, count)
        else:
            span = (block - 1.5, block + 2.5)
        first, stop = (round(edge * BLOCK_EPOCHS) for edge in span)
        still[block] = _still_axes(spread[first:stop], range_g)
    return _scores(still)


def rescore(nonwear: Mask) -> Mask:
    """Short wear amid long non-wear, or beside it at either end, is a device being carried."""
    nonwear = nonwear.copy()
    count = len(nonwear)
    for _ in range(3):
        for first, stop, before, after in breaks_of(nonwear):
            worn = stop - first
            share = worn / (before + after)
            is_late = first - before >= count - 24 * _HOUR and before > _HOUR
            nonwear[first:stop] = (worn < 6 * _HOUR and share < 0.3) or (
                worn < 3 * _HOUR and (share < 0.8 or is_late)
            )
    if bouts := runs_of(nonwear):
        first, stop = bouts[0][0], bouts[-1][1]
        nonwear[:first] = first < 3 * _HOUR
        nonwear[stop:] = count - stop < 3 * _HOUR
    return nonwear


def nonwear_epochs(spread: Floats) -> Mask:
    """GGIR's default rule, rescored. The epochs after the last whole block share its verdict."""
    verdicts = rescore(scores_2023(spread) >= 2)
    if not len(verdicts):
        return np.zeros(len(spread), bool)
    return verdicts[np.minimum(np.arange(len(spread)) // BLOCK_EPOCHS, len(verdicts) - 1)]


def _still_axes(spread: Floats, range_g: float) -> Mask:
    measured = spread[~np.isnan(spread[:, 0, 0])]
    if 2 * len(measured) <= len(spread):  # too little of the window to judge
        return np.zeros(3, bool)
    means, squares, lows, highs = measured.transpose(1, 0, 2)
    variance = squares.mean(axis=0) - means.mean(axis=0) ** 2
    still: Mask = (variance < _STILL_SD_G**2) & (highs.max(axis=0) - lows.min(axis=0) < range_g)
    return still


def _scores(still: Mask) -> NDArray[np.int64]:
    scores: NDArray[np.int64] = still.sum(axis=1)
    scores[1:-1] += (scores[1:-1] == 1) & (scores[:-2] >= 2) & (scores[2:] >= 2)
    return scores
