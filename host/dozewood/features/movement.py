"""The movement context in integers: how much of the last minutes held large movements."""

import numpy as np

from dozewood.features.fixed import Integers, log2, root
from dozewood_codegen.features import EPOCH_S, WORKING_RATE_HZ
from dozewood_codegen.movement import FADING_SHIFTS, TALLIES, Tally

_STILL_SWING = 307  # 150 mg
_STILL_TURN = 64  # 40 mg
_SHIFTS = np.array(list(FADING_SHIFTS.values()))


class Movement:
    def __init__(self) -> None:
        self._last_sums: Integers | None = None
        self._averages = np.zeros((len(TALLIES), len(_SHIFTS)), np.int64)
        self._epochs = 0
        self._still_epochs = 0

    def measure(self, ticks: Integers) -> dict[str, Integers]:
        sizes = self._sizes(ticks.reshape(3, -1, WORKING_RATE_HZ))
        levels = np.column_stack([_level(tally, sizes[tally.size]) for tally in TALLIES])
        roots = root(self._fade(levels))
        measures = {
            f"{tally.name}_{fading}": roots[:, row, column]
            for row, tally in enumerate(TALLIES)
            for column, fading in enumerate(FADING_SHIFTS)
        }
        stirred = (sizes["swing"] + sizes["turn"]).max(axis=1) > 0
        return measures | {"still_epochs": self._count_still(stirred)}

    def _sizes(self, seconds: Integers) -> dict[str, Integers]:
        """Each second's swing and turn, with a row for each epoch."""
        sums = seconds.sum(axis=2)
        before = sums[:, :1] if self._last_sums is None else self._last_sums
        self._last_sums = sums[:, -1:]
        return {
            "swing": _length_beyond(np.ptp(seconds, axis=2) >> 1, _STILL_SWING),
            "turn": _length_beyond(np.abs(np.diff(sums, prepend=before)) >> 6, _STILL_TURN),
        }

    def _fade(self, levels: Integers) -> Integers:
        """The averages by epoch, tally and fading. A short history fades faster."""
        averages = np.empty((len(levels), *self._averages.shape), np.int64)
        for epoch, level in enumerate(levels):
            self._epochs += 1
            shifts = np.minimum(_SHIFTS, self._epochs.bit_length() - 1)
            self._averages += (level[:, None] - self._averages) >> shifts
            averages[epoch] = self._averages
        return averages

    def _count_still(self, stirred: np.ndarray) -> Integers:
        epochs = np.arange(len(stirred))
        last_stirred = np.maximum.accumulate(np.where(stirred, epochs, -1 - self._still_epochs))
        counts: Integers = np.minimum(epochs - last_stirred, 32_767)
        self._still_epochs = int(counts[-1])
        return counts


def _length_beyond(vectors: Integers, still: int) -> Integers:
    squares = (vectors**2).sum(axis=0).reshape(-1, EPOCH_S)
    return np.where(squares > still**2, root(squares), 0)


def _level(tally: Tally, sizes: Integers) -> Integers:
    """log2(1 + the seconds counted in each epoch), in 1/2^24."""
    counted = (sizes - tally.start).clip(0, tally.span).sum(axis=1)
    return (log2(tally.span + counted) - log2(np.array(tally.span))) << 9
