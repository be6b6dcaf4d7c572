"""A fourth-order Butterworth filter at 5 Hz, forwards and backwards over an epoch, in integers."""

import numpy as np

from dozewood.features.fixed import Integers, bit_length

SECTIONS = ((3013, 5390, -1058), (4150, 7424, -7640))
"""The gain on (1, 2, 1) and the two feedbacks, in 1/16384. Each passes a constant unchanged."""


class LowPassed:
    """Each column of 25 Hz ticks, stretched to fill 13 bits and filtered."""

    def __init__(self, ticks: Integers) -> None:
        least, most = ticks.min(axis=0), ticks.max(axis=0)
        self._middle = (least + most) >> 1
        self._bits = bit_length(most - self._middle)
        self.doublings = self._bits - 12
        """A value times 2^doublings is in 1/4096 g."""
        values = ((ticks - self._middle) << 12) >> self._bits
        for _ in range(2):
            for section in SECTIONS:
                values = _through(section, values)
            values = values[::-1]
        self.values = values

    def in_ticks(self, values: Integers) -> Integers:
        """Undoes the stretch."""
        ticks: Integers = self._middle + (((values << self._bits) + 2048) >> 12)
        return ticks.clip(-32_767, 32_767)


def _through(section: tuple[int, int, int], values: Integers) -> Integers:
    """It starts settled on the first value."""
    gain, first, second = section
    known = np.concatenate([values[:1], values[:1], values])
    known[2:] = gain * (known[2:] + 2 * known[1:-1] + known[:-2]) + 8192
    for older, old, new in zip(known, known[1:], known[2:], strict=False):
        new += first * old + second * older
        new >>= 14
    return known[2:]
