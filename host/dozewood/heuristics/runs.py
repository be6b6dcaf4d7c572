"""Runs of true values in a series."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]


def runs_of(mask: Mask) -> list[tuple[int, int]]:
    """Each run's first index, and the index after its last."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def mask_of(runs: Iterable[tuple[int, int]], length: int) -> Mask:
    mask = np.zeros(length, bool)
    for first, stop in runs:
        mask[first:stop] = True
    return mask


def breaks_of(mask: Mask) -> list[tuple[int, int, int, int]]:
    """Each break between two runs: its first index, its stop, and the two runs' lengths."""
    return [
        (first, stop, first - earlier, later - stop)
        for (earlier, first), (stop, later) in pairwise(runs_of(mask))
    ]
