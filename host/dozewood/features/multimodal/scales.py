"""Roots and ratios of 64-bit sums, by way of logarithms. As device/core/features/scales.c."""

import numpy as np

from dozewood.features.fixed import Integers, log2

BIT = 32_768
"""A logarithm's unit."""


def wide_log2(values: np.ndarray | int) -> Integers:
    """For values below 2^64. That of 0 is 0."""
    reduced, bits = np.maximum(np.asarray(values).astype(np.uint64), 1), np.zeros((), np.int64)
    while (is_wide := reduced >> 32 != 0).any():
        reduced, bits = np.where(is_wide, reduced >> 8, reduced), bits + 8 * is_wide
    return log2(reduced.astype(np.int64)) + bits * BIT


def exp2(logarithms: Integers) -> Integers:
    """To the nearest, for results from 0 to 32,767."""
    whole, part = logarithms >> 15, logarithms & (BIT - 1)
    mantissa = BIT + (part * (22_806 + (part * (7371 + (part * 2591 >> 15)) >> 15)) >> 15)
    shift = (14 - whole).clip(0, 31)
    return np.where(whole > 14, 32_767, np.minimum(((mantissa >> shift) + 1) >> 1, 32_767))


def root_mean(squares: np.ndarray, counts: Integers, bits: int) -> Integers:
    """The root of squares / counts, times 2^bits."""
    logarithm = ((wide_log2(squares) - wide_log2(counts)) >> 1) + bits * BIT
    return np.where(squares == 0, 0, exp2(logarithm))


def log_level(values: Integers, unit: int) -> Integers:
    """log2(1 + values / unit), in 1/1024."""
    return (log2(values + unit) - log2(np.array(unit))) >> 5
