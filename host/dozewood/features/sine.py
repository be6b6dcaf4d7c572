"""The engine's sine table, and its product of a 32-bit value with such a fraction."""

import numpy as np

from dozewood.features.fixed import Integers

TURN = 512
SINE = np.rint(32_768 * np.sin(np.arange(TURN) * 2 * np.pi / TURN)).astype(np.int64)
COSINE = np.roll(SINE, -TURN // 4)


def times(values: Integers, fractions: Integers | int) -> Integers:
    """`fractions` are in 1/32768. Rounds down."""
    return (values * fractions) >> 15
