"""ActiGraph's counts from 100 Hz ticks, in integers.

The band-pass filter is a sum of seven modes, each fed with the signal's steps. A mode's error
cannot grow, and 32 bits suffice where the filter's direct form would need 64.
"""

from itertools import pairwise

import numpy as np

from dozewood.features.fixed import Integers
from dozewood.features.sine import times

_GAIN, _POLE = 3 * np.pi / (np.pi + 6), (6 - np.pi) / (np.pi + 6)
_RESPONSE = _GAIN * np.append(1, (1 + _POLE) * _POLE ** np.arange(8))
_TAPS = np.rint(16_384 * _RESPONSE).astype(np.int64).reshape(3, 3).T
"""ActiGraph's low-pass filter at 300 Hz, by the phase of a 30 Hz value and the age of a tick."""

POLES = np.array([9945, -11_904, 12_000, 30_519, 31_562, 23_473, 23_473])
"""In 1/32768. The last two are the parts of one complex mode, which also turns by `TWIST`."""
TWIST = 5177
RESIDUES = np.array([-12_534, 2, 21_697, -31_142, 13_243, 8715, 36_174])
"""In 1/128 count for each g."""

_EPOCH_STEPS = 900
_WARMING_STEPS = 300
"""Each epoch has a filter of its own, which starts 10 s early and so forgets all but 1/77,000."""
_DEAD_BAND, _CEILING = 4, 128


class Counter:
    """Call it with the next epochs of an unbroken run, for their counts by axis and epoch."""

    def __init__(self) -> None:
        self._ticks: Integers | None = None
        self._value: Integers = np.zeros((3, 1), np.int64)
        self._steps: Integers = np.zeros((3, _WARMING_STEPS), np.int64)

    def __call__(self, ticks: Integers) -> Integers:
        values = self._at_30_hz(ticks.reshape(3, -1))
        steps = np.hstack([self._steps, np.diff(values, prepend=self._value)])
        self._value, self._steps = values[:, -1:], steps[:, -_WARMING_STEPS:]
        length = _WARMING_STEPS + _EPOCH_STEPS
        epochs = np.lib.stride_tricks.sliding_window_view(steps, length, axis=1)[:, ::_EPOCH_STEPS]
        sizes = np.abs(_band_pass(epochs.reshape(-1, length).T.copy())) >> 14
        sizes = np.where(sizes < _DEAD_BAND, 0, np.minimum(sizes, _CEILING))
        counts: Integers = (sizes.reshape(-1, 3, sizes.shape[1]).sum(axis=1) // 3).sum(axis=0)
        return counts.reshape(3, -1)

    def _at_30_hz(self, ticks: Integers) -> Integers:
        """In 1/2^22 g."""
        if self._ticks is None:
            self._ticks, self._value = ticks[:, [0, 0]], ticks[:, :1] << 10
        known = np.hstack([self._ticks, ticks])
        self._ticks = ticks[:, -2:]
        sums = np.zeros((3, ticks.shape[1] // 10, 3), np.int64)
        for phase, age in np.ndindex(3, 3):
            sums[..., phase] += known[:, 2 + 3 * phase - age : -2 : 10] * _TAPS[phase, age]
        return sums.reshape(3, -1) >> 4


def _band_pass(steps: Integers) -> Integers:
    """In 1/2^14 count, once warm. A column is one axis in one epoch."""
    modes = np.zeros((len(steps) + 1, len(POLES), steps.shape[1]), np.int64)
    modes[1:, :-1] = steps[:, None]
    poles = np.repeat(POLES[:, None], steps.shape[1], axis=1)
    twists = np.repeat([[-TWIST], [TWIST]], steps.shape[1], axis=1)
    for before, after in pairwise(modes):
        after += (before * poles) >> 15
        after[-2:] += (before[:-3:-1] * twists) >> 15
    counts: Integers = times(modes[-_EPOCH_STEPS:], RESIDUES[:, None]).sum(axis=1)
    return counts
