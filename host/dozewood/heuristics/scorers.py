"""The classic scorers, on counts per minute. Each returns True for the minutes of sleep.

NaN marks a minute without data: it is never sleep, and no window reaches across it.
Where a window overhangs the data, the nearest minute is repeated.
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from dozewood.heuristics.runs import Mask, breaks_of, runs_of
from dozewood.recordings.recording import Floats
from dozewood_codegen.errors import InputError

_COLE_WEIGHTS = np.array([106, 54, 58, 76, 230, 74, 67])
_COLE_LIMIT = 1000 * 30  # P is 0.001, and the weights are for the mean of a minute's 2-s counts
_OAKLEY_HUNDREDTHS = np.array([4, 20, 100, 20, 4])

_WAKE_CARRIES_OVER = ((4, 1), (10, 3), (15, 4))
"""After at least so many minutes of wake, so many minutes of sleep become wake."""
_WAKE_SURROUNDS = ((10, 6), (20, 10))
"""Between at least so many minutes of wake, up to so many minutes of sleep become wake."""


def sadeh(counts: ArrayLike) -> Mask:
    """Sadeh, Sharkey and Carskadon 1994, over five minutes on either side."""

    def asleep(windows: Floats) -> Mask:
        index: Floats = (
            7.601
            - 0.065 * windows.mean(axis=1)
            - 1.08 * ((windows >= 50) & (windows < 100)).sum(axis=1)
            - 0.056 * windows[:, :6].std(axis=1, ddof=1)
            - 0.703 * np.log1p(windows[:, 5])
        )
        return index >= 0

    return _score(counts, 5, 5, asleep)


def cole_kripke(counts: ArrayLike) -> Mask:
    """Cole, Kripke et al. 1992, from four minutes before to two after. `webster` rescores it."""
    return _score(counts, 4, 2, lambda windows: windows @ _COLE_WEIGHTS < _COLE_LIMIT)


def oakley(counts: ArrayLike, threshold: float = 40) -> Mask:
    """Oakley 1997, as in the Actiwatch, whose thresholds are 20, 40 and 80."""
    return _score(counts, 2, 2, lambda windows: windows @ _OAKLEY_HUNDREDTHS <= 100 * threshold)


def webster(asleep: ArrayLike, measured: ArrayLike = True) -> Mask:
    """Webster et al. 1982: sleep just after or amid long wake becomes wake.

    All five rules read the original scores. A minute that was not `measured` is not wake.
    """
    original = np.asarray(asleep, bool)
    wake = ~original & np.asarray(measured, bool)
    rescored = original.copy()
    for first, stop in runs_of(wake):
        for least, minutes in _WAKE_CARRIES_OVER:
            if stop - first >= least and original[stop : stop + minutes].sum() == minutes:
                rescored[stop : stop + minutes] = False
    for first, stop, before, after in breaks_of(wake):
        for least, most in _WAKE_SURROUNDS:
            if min(before, after) >= least and stop - first <= most:
                rescored[first:stop] = False
    return rescored


def _score(counts: ArrayLike, before: int, after: int, rule: Callable[[Floats], Mask]) -> Mask:
    values = np.asarray(counts, np.float64)
    if values.ndim != 1 or (values < 0).any() or np.isinf(values).any():
        raise InputError("counts must be one series, of 0 or more a minute. Use NaN for no data.")
    asleep = np.zeros(len(values), bool)
    for first, stop in runs_of(~np.isnan(values)):
        padded = np.pad(values[first:stop], (before, after), mode="edge")
        asleep[first:stop] = rule(sliding_window_view(padded, before + 1 + after))
    return asleep
