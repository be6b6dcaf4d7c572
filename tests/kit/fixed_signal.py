"""A simulated recording from integer arithmetic alone, so that it is the same everywhere for ever.

tests/release holds what models gave for it. Never change it.
"""

from functools import cache

import numpy as np

RATE_HZ = 25
EPOCHS = 24
_HOLE = slice(750 * 9 + 100, 750 * 10 + 700)


def _scramble(numbers):
    """Numbers from -128 to 127, by a multiplicative hash that wraps at 2^32."""
    mixed = numbers.astype(np.uint32) * np.uint32(2_654_435_761)
    mixed = (mixed ^ mixed >> 15) * np.uint32(2_246_822_519)
    return (mixed >> 24).astype(np.int64) - 128


@cache
def fixed_samples():
    """In 1/4096 g. Each epoch has its own posture and its own amount of movement."""
    cells = np.arange(3 * 750 * EPOCHS).reshape(-1, 3)
    epochs = cells // (3 * 750)
    postures = 24 * _scramble(3 * epochs + cells % 3 + 1)
    return (postures + _scramble(cells) * (_scramble(epochs + 99) % 4) ** 3 // 2).astype(np.int16)


def fixed_arrays():
    """Times and acceleration in g, with a hole that makes two gaps."""
    times_s = np.arange(750 * EPOCHS) / RATE_HZ
    return np.delete(times_s, _HOLE), np.delete(fixed_samples(), _HOLE, axis=0) / 4096


def write_fixed_csv(path):
    """Every number is written exactly."""
    rows = zip(*fixed_arrays(), strict=True)
    lines = (f"{time_s:.2f},{x:.12f},{y:.12f},{z:.12f}\n" for time_s, (x, y, z) in rows)
    path.write_bytes(("time,x,y,z\n" + "".join(lines)).encode())
    return path
