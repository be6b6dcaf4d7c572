"""The integer statistics of an epoch's 750 values. Each row is an epoch."""

import numpy as np

from dozewood.features.fixed import Integers, divide_nearest, log2, root
from dozewood_codegen.features import EPOCH_TICKS, WORKING_RATE_HZ

_BINS = 200
_COUNTS = np.arange(EPOCH_TICKS + 1)
_WEIGHTS = _COUNTS * log2(np.maximum(_COUNTS, 1))
_WEIGHT_PER_STEP = 8656  # 750 * 32768 / (4096 * ln 2)


def describe(values: Integers) -> dict[str, Integers]:
    mean = divide_nearest(values.sum(axis=1), EPOCH_TICKS)
    least, extent = values.min(axis=1, keepdims=True), np.ptp(values, axis=1)
    kept = _in_bytes(values)
    deviations = kept - mean[:, None]
    counts = _histogram(kept - least, np.maximum(extent, 1))
    return {
        "mean": mean,
        "std": root(divide_nearest((deviations**2).sum(axis=1), EPOCH_TICKS - 1)),
        "range": extent,
        "mad": divide_nearest(np.abs(deviations).sum(axis=1), EPOCH_TICKS),
        "entropy20": _entropy(counts.reshape(-1, 20, 10).sum(axis=2)),
        "entropy200": _entropy(counts),
    }


def _in_bytes(values: Integers) -> Integers:
    """As the engine keeps them: rounded to at most 255 steps above their second's least."""
    seconds = values.reshape(-1, WORKING_RATE_HZ)
    least = seconds.min(axis=1, keepdims=True)
    rises = seconds - least
    shift = np.searchsorted(255 << np.arange(8), rises.max(axis=1, keepdims=True))
    kept: Integers = least + ((rises + (1 << shift >> 1)) >> shift << shift)
    return kept.reshape(values.shape)


def _histogram(above_least: Integers, extent: Integers) -> Integers:
    bins_a_step = -(-(_BINS << 24) // extent)
    bins = np.minimum((above_least * bins_a_step[:, None]) >> 24, _BINS - 1)
    bins += np.arange(len(bins))[:, None] * _BINS
    return np.bincount(bins.ravel(), minlength=len(bins) * _BINS).reshape(-1, _BINS)


def _entropy(counts: Integers) -> Integers:
    return divide_nearest(_WEIGHTS[EPOCH_TICKS] - _WEIGHTS[counts].sum(axis=1), _WEIGHT_PER_STEP)
