"""The engine's arithmetic. Its tables come from their formulas here, and from numbers in C."""

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]

_LOG2 = np.rint(32_768 * np.log2(1 + np.arange(33) / 32)).astype(np.int64)
_ROOT = np.rint(np.sqrt((32 + np.arange(97)) * 2.0**25)).astype(np.int64)


def divide_nearest(dividend: Integers, divisor: Integers | int) -> Integers:
    """Round to the nearest, and halves away from zero."""
    return np.asarray(np.sign(dividend) * ((np.abs(dividend) + divisor // 2) // divisor), np.int64)


def bit_length(values: Integers) -> Integers:
    return np.frexp(values)[1].astype(np.int64)


def log2(values: Integers) -> Integers:
    """In 1/32768, for values from 1 to 2^32 - 1."""
    length = bit_length(values)
    top = values << (32 - length)
    entry, between = (top >> 26) - 32, (top >> 10) & 0xFFFF
    fraction: Integers = _LOG2[entry] + ((np.diff(_LOG2)[entry] * between) >> 16)
    return ((length - 1) << 15) + fraction


def root(values: Integers) -> Integers:
    """For values below 2^32."""
    positive = np.maximum(values, 1)
    half_shift = (32 - bit_length(positive)) >> 1
    top = positive << (2 * half_shift)
    entry, between = (top >> 25) - 32, (top >> 10) & 0x7FFF
    fine = (_ROOT[entry] << 15) + np.diff(_ROOT)[entry] * between
    return np.where(values == 0, 0, ((fine >> (14 + half_shift)) + 1) >> 1)
