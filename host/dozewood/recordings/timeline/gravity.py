"""Find a file's unit and its sensor's range from the values themselves."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dozewood.recordings.options import UNITS_PER_G
from dozewood_codegen.errors import InputError

WINDOW_SAMPLES = 64
WINDOWS_PER_BLOCK = 128
GUESSED_G = (0.7, 1.4)
STATED_G = (0.5, 2.0)
SENSOR_RANGES_G = (2, 4, 6, 8, 16)
MIN_SAMPLES_AT_RAIL = 5


class Survey:
    """A thin, even sample of a recording's values, and their peak."""

    def __init__(self) -> None:
        self._steady: list[NDArray[Any]] = []
        self._single: list[NDArray[Any]] = []
        self.peak = 0.0
        self._at_peak = 0
        self._like_counts = True

    def add(self, values: NDArray[Any]) -> None:
        """Take in a block of rows."""
        size = min(WINDOW_SAMPLES, len(values))
        windows = values[: len(values) // size * size].reshape(-1, size, 3)
        windows = windows[:: -(-len(windows) // WINDOWS_PER_BLOCK)]
        self._steady.append(np.linalg.norm(windows.mean(axis=1), axis=1))
        self._single.append(np.linalg.norm(windows[:, :: max(1, size // 4)], axis=2).ravel())
        self._like_counts &= bool(((windows >= 0) & (windows == np.round(windows))).all())
        peak = float(max(values.max(), -values.min()))
        if peak > self.peak:
            self.peak, self._at_peak = peak, 0
        if peak == self.peak:
            self._at_peak += int(np.count_nonzero(abs(values) == peak))

    def gravity(self) -> float:
        """The steady part of the signal, in the file's unit: movement averages out of it."""
        low, middle, high = np.percentile(np.concatenate(self._single), [25, 50, 75])
        steady = float(np.median(np.concatenate(self._steady)))
        if high - low < 0.1 * middle and steady > 0.05 * middle:
            return float(middle)
        return 0.0 if self._like_counts and high - low > 0.25 * middle else steady

    def units_per_g(self, name: str, given: float | None, labelled: float | None) -> float:
        """The unit in which gravity is 1 g: the user's, else the header's, else any usual one."""
        gravity = self.gravity()
        usual = [u for u, size in UNITS_PER_G.items() if _within(gravity / size, GUESSED_G)]
        stated = given or labelled
        if stated and _within(gravity / stated, STATED_G):
            return stated
        if usual and not stated:
            return UNITS_PER_G[usual[0]]
        if self._like_counts and not gravity:
            raise InputError(
                f"{name}: holds activity counts, not raw acceleration. Export the raw data."
            )
        if usual:
            raise InputError(
                f"{name}: in the unit that {'--units' if given else 'its header'} states, gravity "
                f"would be {gravity / (stated or 1):.3g} g. If the values are in {usual[0]}, give "
                f"--units {usual[0]}; if gravity was removed, export acceleration with gravity."
            )
        if gravity / (stated or 1) < STATED_G[0]:
            raise InputError(
                f"{name}: has no gravity in it (its steady part is {gravity:.2g}), and sleep is "
                "scored from posture. Export the raw or total acceleration, with gravity, or "
                "choose other columns with --columns."
            )
        raise InputError(
            f"{name}: its steady part is {gravity:.4g}, which is not gravity in g, mg or m/s². "
            "Give the counts in one g with --units, or export raw acceleration with gravity."
        )

    def range_g(self, units_per_g: float) -> float | None:
        """The range of a sensor that sat at its limit again and again."""
        peak_g = self.peak / units_per_g
        if self._at_peak >= MIN_SAMPLES_AT_RAIL:
            for size in SENSOR_RANGES_G:
                if abs(peak_g / size - 1) < 0.03:
                    return float(min(size, round(peak_g, 3)))
        return None


def _within(value: float, bounds: tuple[float, float]) -> bool:
    return bounds[0] <= value <= bounds[1]
