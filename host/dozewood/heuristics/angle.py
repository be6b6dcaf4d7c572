"""The arm's angle as GGIR computes it, and van Hees's two rules on it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter

from dozewood.heuristics.grid import MARGIN_S, Block
from dozewood.heuristics.runs import Mask, breaks_of, runs_of
from dozewood.recordings.recording import Floats

STEP_S = 5
"""The angle has one value for each step. NaN marks a step without data."""
_MINUTE = 60 // STEP_S
_HOUR = 60 * _MINUTE
_DAY = 24 * _HOUR

_MEDIAN_HZ = 10
_CHANGE_DEGREES = 5
_FEW_CHANGES = 10
_THRESHOLD_DEGREES = (0.13, 0.50)
_CHANGES_IN_MEDIAN = 59


def measure_angle(block: Block) -> Floats:
    """Degrees above the horizontal, from each axis's 5-s rolling median: a row for each epoch."""
    sparse = block.padded_g[:, :: block.rate_hz // _MEDIAN_HZ]
    margin = MARGIN_S * _MEDIAN_HZ
    x, y, z = (median_filter(axis, STEP_S * _MEDIAN_HZ + 1)[margin:-margin] for axis in sparse)
    degrees = np.degrees(np.arctan2(z, np.hypot(x, y)))
    means: Floats = degrees.reshape(len(block.has_data), -1, STEP_S * _MEDIAN_HZ).mean(axis=2)
    return means


def sustained_inactivity(angle: Floats) -> Mask:
    """Van Hees 2015: over 5 minutes between two changes of posture. A hole ends a bout."""
    steps = np.abs(np.diff(angle))
    changes = np.flatnonzero((steps > _CHANGE_DEGREES) | np.isnan(steps))
    bouts = np.flatnonzero(np.diff(changes) > 5 * _MINUTE)
    is_quiet = not len(bouts) and np.count_nonzero(steps > _CHANGE_DEGREES) < _FEW_CHANGES
    asleep = np.full(len(angle), is_quiet)
    for bout in bouts:
        asleep[changes[bout] : changes[bout + 1] + 1] = True
    asleep[np.isnan(angle)] = False
    return asleep


def sleep_window(angle: Floats) -> tuple[int, int] | None:
    """HDCZA (van Hees 2018) on one day: the first step of the sleep period, and its stop."""
    change = _median_change(angle)
    if len(angle) <= 30 * _MINUTE or np.isnan(change).all():
        return None
    still = change < np.clip(15 * np.nanpercentile(change, 10), *_THRESHOLD_DEGREES)
    for first, stop in runs_of(still):
        still[first:stop] = stop - first > 30 * _MINUTE
    for first, stop, _, _ in breaks_of(still):
        still[first:stop] = stop - first < _HOUR
    return max(runs_of(still), key=lambda run: run[1] - run[0], default=None)


def sleep_windows(angle: Floats, since_noon_s: float = 0) -> list[tuple[int, int]]:
    """HDCZA on each day from noon to noon. The first step lies `since_noon_s` after a noon."""

    def within_day_from(first: int) -> tuple[int, int] | None:
        begin = max(first, 0)
        found = sleep_window(angle[begin : first + _DAY])
        return (begin + found[0], begin + found[1]) if found else None

    windows = []
    for noon in range(-round(since_noon_s / STEP_S), len(angle), _DAY):
        window = within_day_from(noon)
        if window and window[1] > noon + _DAY - _HOUR:  # a late sleeper: try from 18:00 to 18:00
            later = within_day_from(noon + 6 * _HOUR)
            window = later if later and later[1] >= noon + _DAY else window
        if window:
            windows.append(window)
    return windows


def _median_change(angle: Floats) -> Floats:
    """Over five minutes. GGIR leaves zeros where that window does not fit."""
    change = np.zeros(len(angle))
    if len(angle) > _CHANGES_IN_MEDIAN:
        medians = np.median(sliding_window_view(np.abs(np.diff(angle)), _CHANGES_IN_MEDIAN), axis=1)
        change[_CHANGES_IN_MEDIAN // 2 :][: len(medians)] = medians
    return np.where(np.isnan(angle), np.nan, change)
