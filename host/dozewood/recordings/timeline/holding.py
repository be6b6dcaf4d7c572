"""Repeat a sensor's last value for as long as it says that it lay still."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from dozewood.recordings.recording import CHUNK_SAMPLES
from dozewood.recordings.timeline.blocks import Block


def held(block: Block, repeats: NDArray[np.int64], period_us: float) -> Iterator[Block]:
    """Each row, followed by its number of `repeats`, which are marked as filled."""
    if not repeats.any():
        yield block
        return
    ends = np.cumsum(repeats + 1)
    for first in range(0, int(ends[-1]), CHUNK_SAMPLES):
        places = np.arange(first, min(first + CHUNK_SAMPLES, int(ends[-1])))
        rows = np.searchsorted(ends, places, "right")
        later = places - (ends[rows] - repeats[rows] - 1)
        part = block[rows]
        yield Block(part.stamps_us + later * period_us, part.values, part.temperature_c, later > 0)
