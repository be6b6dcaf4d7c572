"""How values scatter about their mean, in integers, as precisely for small values as for large."""

import numpy as np
from numpy.typing import NDArray

from dozewood.features.fixed import Integers, bit_length, divide_nearest, root

_ROOT_750 = round(750**0.5 * 2**25)


class Scatter:
    """Of each column, or of its `known` values."""

    def __init__(self, values: Integers, known: NDArray[np.bool_] | None = None) -> None:
        if known is None:
            self.count: Integers = np.full(values.shape[1:], len(values))
            self.sum: Integers = values.sum(axis=0)
            distances = values * self.count - self.sum
        else:
            self.count, self.sum = known.sum(axis=0), (values * known).sum(axis=0)
            distances = (values * self.count - self.sum) * known
        self._bits = bit_length(np.abs(distances).max(axis=0))
        self._distances = ((distances << (30 - self._bits)) + 2**18) >> 19  # up to 2^11
        self._length = root((self._distances**2).sum(axis=0))

    def deviation(self, doublings: Integers | int = 0) -> Integers:
        """The sample standard deviation, times 2^doublings. It is 0 for fewer than two values."""
        count = np.maximum(self.count, 2)
        fine = ((self._length << 15) // root((count - 1) << 22) << 15) // count
        halves = fine >> (29 - self._bits - doublings)
        deviations: Integers = np.minimum((halves + 1) >> 1, 32_767)
        return deviations

    def shape(self) -> tuple[Integers, Integers]:
        """Of 750 values: skewness in 1/1024, and kurtosis in 1/32. Both are 0 for a constant."""
        scores = (self._distances * (_ROOT_750 // np.maximum(self._length, 1)) + 2**14) >> 15
        squares = (scores**2 + 2**13) >> 14
        skewness = divide_nearest((squares * scores).sum(axis=0), 750 * 64)
        return skewness, divide_nearest((squares**2).sum(axis=0), 750 * 128)
