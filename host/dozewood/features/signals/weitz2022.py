"""The hip paper's signals in integers."""

from functools import partial

import numpy as np

from dozewood.features.actigraph import Counter
from dozewood.features.filter_bank import FRAME_TICKS, band_energies
from dozewood.features.fixed import Integers, divide_nearest, root
from dozewood.features.readings import Readings
from dozewood_codegen.declarations import NO_VALUE, ONE_G
from dozewood_codegen.inputs import COUNTED
from dozewood_codegen.signals.weitz2022 import BANDS, CHANNELS, FILTER_BANK

_MOST = 32_767
_UNHEARD = -(2**25)
"""Makes the total of any minute negative."""


class _Minutes:
    """Call it with the next epochs' sums, for the total of the last whole minute at each.

    A run's first epoch has none, and counts twice.
    """

    def __init__(self) -> None:
        self._epochs = 0
        self._last_two: Integers | None = None

    def __call__(self, sums: Integers) -> Integers:
        before = sums[..., [0, 0]] if self._last_two is None else self._last_two
        known = np.concatenate([before, sums], axis=-1)
        places = np.arange(sums.shape[-1])
        ends = 2 + places - (self._epochs + places + 1) % 2
        self._epochs, self._last_two = self._epochs + len(places), known[..., -2:]
        return known[..., ends - 1] + known[..., ends]


class FilterBank:
    def __init__(self) -> None:
        self._epochs = 0
        self._held: Integers = np.zeros((len(FILTER_BANK), 1), np.int64)

    def measure(self, ticks: Integers) -> dict[str, Integers]:
        opens_minute = (self._epochs + np.arange(ticks.shape[1])) % 2 == 0
        minutes = self._held
        if opens_minute.any():
            axes = ticks[:, opens_minute, :FRAME_TICKS]
            enmo = np.minimum(root((axes**2).sum(axis=0)) - ONE_G, _MOST)
            frames = np.vstack([*axes, enmo]).T.copy()
            energies = band_energies(frames).reshape(BANDS, len(CHANNELS), -1)
            minutes = np.hstack([minutes, energies.swapaxes(0, 1).reshape(len(FILTER_BANK), -1)])
        self._epochs, self._held = self._epochs + len(opens_minute), minutes[:, -1:]
        rows = minutes[:, np.cumsum(opens_minute)]
        return {feature.name: row for feature, row in zip(FILTER_BANK, rows, strict=True)}


class MinuteMeans:
    def __init__(self) -> None:
        self._minutes = _Minutes()

    def measure(self, ticks: Integers) -> dict[str, Integers]:
        means = divide_nearest(self._minutes(ticks.sum(axis=2)), 2 * ticks.shape[2])
        return _by_axis("minute", np.maximum(means, -_MOST))


class RawCounts:
    def __init__(self) -> None:
        self._counter, self._minutes = Counter(), _Minutes()

    def measure(self, ticks: Integers) -> dict[str, Integers]:
        return _by_axis("cpm", np.minimum(self._minutes(self._counter(ticks)), _MOST))


def given_counts(name: str, readings: Readings) -> dict[str, Integers]:
    sums = [each.sum() if len(each) else _UNHEARD for each in readings.by_epoch(name)]
    totals = _Minutes()(np.array(sums, np.int64))
    counts = np.where(totals < 0, NO_VALUE, np.minimum(totals, _MOST))
    return {f"cpm_{COUNTED.index(name) + 1}": counts}


def _by_axis(prefix: str, rows: Integers) -> dict[str, Integers]:
    return {f"{prefix}_{axis}": row for axis, row in zip("xyz", rows, strict=True)}


OF_TICKS = {"filter_bank": FilterBank, "minute_means": MinuteMeans, "raw_counts": RawCounts}
OF_INPUTS = {name: partial(given_counts, name) for name in COUNTED}
