"""The integer statistics of an epoch's 750 values. Each row is an epoch."""

import numpy as np

from dozewood.features.fixed import Integers, divide_nearest, log2, root
from dozewood_codegen.features import EPOCH_TICKS

_BINS = 200
_COUNTS = np.arange(EPOCH_TICKS + 1)
_WEIGHTS = _COUNTS * log2(np.maximum(_COUNTS, 1))
_WEIGHT_PER_STEP = 8656  # 750 * 32768 / (4096 * ln 2)


def describe(values: Integers) -> dict[str, Integers]:
    mean = divide_nearest(values.sum(axis=1), EPOCH_TICKS)
    deviations = values - mean[:, None]
    above_least = values - values.min(axis=1, keepdims=True)
    extent = above_least.max(axis=1)
    counts = _histogram(above_least, np.maximum(extent, 1))
    return {
        "mean": mean,
        "std": root(divide_nearest((deviations**2).sum(axis=1), EPOCH_TICKS - 1)),
        "range": extent,
        "mad": divide_nearest(np.abs(deviations).sum(axis=1), EPOCH_TICKS),
        "entropy20": _entropy(counts.reshape(-1, 20, 10).sum(axis=2)),
        "entropy200": _entropy(counts),
    }


def _histogram(above_least: Integers, extent: Integers) -> Integers:
    bins_a_step = -(-(_BINS << 24) // extent)
    bins = np.minimum((above_least * bins_a_step[:, None]) >> 24, _BINS - 1)
    bins += np.arange(len(bins))[:, None] * _BINS
    return np.bincount(bins.ravel(), minlength=len(bins) * _BINS).reshape(-1, _BINS)


def _entropy(counts: Integers) -> Integers:
    return divide_nearest(_WEIGHTS[EPOCH_TICKS] - _WEIGHTS[counts].sum(axis=1), _WEIGHT_PER_STEP)
