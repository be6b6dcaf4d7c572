"""Statistics of acceleration above 1 Hz, on clips. As device/core/features/shaking.c."""

from itertools import accumulate

import numpy as np

from dozewood.features.fixed import Integers, divide_nearest
from dozewood.features.multimodal.scales import BIT, exp2, root_mean, wide_log2
from dozewood_codegen.features import EPOCH_TICKS
from dozewood_codegen.signals.boe2019 import AXES, CLIP_EPOCHS

_POLE, _GAIN = 1589, 1818
"""A first-order Butterworth high-pass at 1 Hz, in 1/2048."""
_MOST = 8191
_SIZES = [0, 1, *(halves << octave for octave in range(13) for halves in (2, 3))][:27]
_EDGES = np.array([-size for size in _SIZES[:0:-1]] + _SIZES)
"""Of a histogram with two bins an octave, on each side of 0."""


class Shaking:
    def __init__(self) -> None:
        self._last: Integers | None = None
        self._filters = [0, 0, 0]
        self._earlier = np.zeros((3, 0, EPOCH_TICKS), np.int64)

    def measure(self, ticks: Integers) -> dict[str, Integers]:
        epochs = np.concatenate([self._earlier, self._high_pass(ticks)], axis=1)
        self._earlier = epochs[:, 1 - CLIP_EPOCHS :]
        statistics = _statistics(epochs)
        return {
            f"shaking_{axis}_{name}": values[index, -ticks.shape[1] :]
            for name, values in statistics.items()
            for index, axis in enumerate(AXES)
        }

    def _high_pass(self, ticks: Integers) -> Integers:
        series = ticks.reshape(3, -1)
        steps = np.diff(series, prepend=series[:, :1] if self._last is None else self._last) * 16
        self._last = series[:, -1:]
        axes = zip(steps.tolist(), self._filters, strict=True)
        states = np.array([[*accumulate(own, _next_state, initial=first)] for own, first in axes])
        self._filters = states[:, -1].tolist()
        filtered: Integers = (states[:, 1:] * _GAIN + 16_384) >> 15
        return filtered.clip(-_MOST, _MOST).reshape(ticks.shape)


def _next_state(state: int, step: int) -> int:
    return step + ((state * _POLE + 1024) >> 11)


def _over_clips(by_epoch: np.ndarray, join: np.ufunc = np.add) -> np.ndarray:
    clips = by_epoch.copy()
    for back in range(1, CLIP_EPOCHS):
        clips[:, back:] = join(clips[:, back:], by_epoch[:, :-back])
    return clips


def _statistics(values: Integers) -> dict[str, Integers]:
    """By axis and epoch. The filter leaves next to no mean, so moments are taken about 0."""
    counts = _over_clips(np.full(values.shape[:2], EPOCH_TICKS))
    least = _over_clips(values.min(axis=2), np.minimum)
    most = _over_clips(values.max(axis=2), np.maximum)
    squares = _over_clips((values**2).sum(axis=2))
    fourths = _over_clips((values**4).sum(axis=2).astype(np.uint64))
    products = _over_clips((values * np.roll(values, -1, axis=0)).sum(axis=2))
    power = wide_log2(squares)
    correlation = wide_log2(abs(products)) - ((power + np.roll(power, -1, axis=0)) >> 1)
    kurtosis = (wide_log2(counts) + wide_log2(fourths) - 2 * power) >> 4
    histograms = _over_clips(_histograms(values))
    return {
        "mean": divide_nearest(4 * _over_clips(values.sum(axis=2)), counts),
        "min": least,
        "max": most,
        "range": most - least,
        "iqr": (_quartile(histograms, 3 * counts) - _quartile(histograms, counts)) >> 2,
        "std": root_mean(squares, counts - 1, 2),
        "kurtosis": np.where(squares == 0, 0, kurtosis),
        "pearson": np.sign(products) * exp2(correlation + 14 * BIT),
    }


def _histograms(values: Integers) -> Integers:
    count = len(_EDGES) - 1
    rows = np.arange(3 * values.shape[1]).reshape(3, -1, 1)
    bins = np.searchsorted(_EDGES, values, side="right") - 1 + rows * count
    return np.bincount(bins.ravel(), minlength=rows.size * count).reshape(3, -1, count)


def _quartile(histograms: Integers, quarters: Integers) -> Integers:
    """Four times the value that has `quarters` quarters of a tick below it."""
    totals = 4 * histograms.cumsum(axis=2)
    bins = (totals > quarters[..., None]).argmax(axis=2)
    within, total = (
        np.take_along_axis(each, bins[..., None], 2)[..., 0] for each in (histograms, totals)
    )
    beyond = quarters - (total - 4 * within)
    quartile: Integers = 4 * _EDGES[bins] + np.diff(_EDGES)[bins] * beyond // within
    return quartile
