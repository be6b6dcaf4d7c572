"""ENMO, the z-angle and LIDS in integers."""

import numpy as np

from dozewood.features.fixed import Integers, bit_length, divide_nearest, log2, root
from dozewood.features.statistics import describe
from dozewood_codegen.features import EPOCH_TICKS, ONE_G

_RIGHT_ANGLE = 90 * 128
_ARCTANGENT = np.rint(128 * np.degrees(np.arctan(2 ** (-np.arange(129) / 8)))).astype(np.int64)

_LIDS_FLOOR = 82  # 0.02 g
_BLOCK_TICKS = 125
_EPOCH_BLOCKS = EPOCH_TICKS // _BLOCK_TICKS
_ACTIVITY_BLOCKS = 120
_INACTIVITY_BLOCKS = 360


def enmo(ticks: Integers) -> Integers:
    """In 1/4096 g, up to 8 g."""
    return (root((ticks**2).sum(axis=0)) - ONE_G).clip(0, 32_767)


def anglez(ticks: Integers) -> Integers:
    """In 1/128 degree, read off the logarithm of z^2 / (x^2 + y^2)."""
    x, y, z = ticks
    ratio = log2(np.maximum(z**2, 1)) - log2((x**2 + y**2) | 1)
    entry, between = np.abs(ratio) >> 13, np.abs(ratio) & 0x1FFF
    smaller = _ARCTANGENT[entry] - ((-np.diff(_ARCTANGENT)[entry] * between + 4096) >> 13)
    angle: Integers = np.sign(z) * np.where(ratio > 0, _RIGHT_ANGLE - smaller, smaller)
    return angle


def _named(signal: str, statistics: dict[str, Integers]) -> dict[str, Integers]:
    return {f"{signal}_{name}": values for name, values in statistics.items()}


class Enmo:
    def measure(self, ticks: Integers) -> dict[str, Integers]:
        return _named("enmo", describe(enmo(ticks)))


class AngleZ:
    def measure(self, ticks: Integers) -> dict[str, Integers]:
        return _named("anglez", describe(anglez(ticks)))


class _TrailingSum:
    """The sum of the last `width` values, and how many there were, over successive batches."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._tail: Integers = np.empty(0, np.int64)

    def extend(self, values: Integers) -> tuple[Integers, Integers]:
        known = np.concatenate([self._tail, values])
        totals = np.concatenate([[0], np.cumsum(known)])
        stops = np.arange(len(self._tail), len(known)) + 1
        counts = np.minimum(stops, self._width)
        self._tail = known[-self._width :]
        return totals[stops] - totals[stops - counts], counts


class Lids:
    """LIDS is computed at the end of each 5-s block, and runs straight between those knots."""

    def __init__(self) -> None:
        self._activity = _TrailingSum(_ACTIVITY_BLOCKS)
        self._inactivity = _TrailingSum(_INACTIVITY_BLOCKS)
        self._last_knot = 100 << 16

    def measure(self, ticks: Integers) -> dict[str, Integers]:
        knots = self._knots(ticks)
        extent = np.ptp(knots, axis=1)
        # The trace is magnified to 15 bits, or its entropy would only measure the rounding.
        shift = bit_length(extent >> 15)
        heights = (knots - knots.min(axis=1, keepdims=True)) >> shift[:, None]
        steps = np.diff(heights)[:, :, None] * 524 * np.arange(1, _BLOCK_TICKS + 1)
        trace = ((heights[:, :-1, None] << 16) + steps) >> 16
        statistics = describe(trace.reshape(-1, EPOCH_TICKS))
        trapezia = (knots[:, :-1] + knots[:, 1:]).sum(axis=1)
        statistics["mean"] = divide_nearest(trapezia, 2 * _EPOCH_BLOCKS * 256)
        statistics["range"] = divide_nearest(extent, 256)
        for spread in ("std", "mad"):
            statistics[spread] = divide_nearest(statistics[spread] << shift, 256)
        return _named("lids", statistics)

    def _knots(self, ticks: Integers) -> Integers:
        """LIDS in 1/65536 at the seven edges of each epoch's blocks."""
        blocks = np.maximum(enmo(ticks) - _LIDS_FLOOR, 0).reshape(-1, _BLOCK_TICKS).sum(axis=1)
        blocks = np.where(blocks < 2**15, blocks, divide_nearest(blocks, 128) * 128)  # in 16 bits
        activity, _ = self._activity.extend(blocks)
        inactivity = divide_nearest(np.array(25_600 * ONE_G), ONE_G + activity)
        total, count = self._inactivity.extend(inactivity)
        knots = np.concatenate([[self._last_knot], (total << 8) // count])
        self._last_knot = int(knots[-1])
        return np.column_stack([knots[:-1:_EPOCH_BLOCKS], knots[1:].reshape(-1, _EPOCH_BLOCKS)])
