"""The 36 features of Sundararajan et al. 2021 in floating point, as the authors' code has them.

They are computed at the recording's own rate. The engine's integer forms are in `wrist`.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from dozewood.features.feed import check_usable, epoch_count
from dozewood.features.fixed import Integers
from dozewood.recordings import Calibration, Recording, fit_calibration
from dozewood.recordings.recording import Floats
from dozewood_codegen.features import EPOCH_S, PAPER_FEATURES

_EPOCH_US = EPOCH_S * 10**6
_PIECE_SAMPLES = 65_536  # keeps the work inside the processor's cache
_BINS = 200


def enmo(acceleration_g: Floats) -> Floats:
    x, y, z = acceleration_g.T
    values: Floats = np.maximum(np.sqrt(x * x + y * y + z * z) - 1, 0)
    return values


def anglez(acceleration_g: Floats) -> Floats:
    """In degrees. The paper's equation has a rolling median; the authors' code has none."""
    x, y, z = acceleration_g.T
    values: Floats = np.arctan2(z, np.sqrt(x * x + y * y)) * 180.0 / np.pi
    return values


class _TrailingSum:
    """Sums over the time (t - width, t], in fixed point so that no error builds up."""

    def __init__(self, width_s: int, rate_hz: float, greatest: float) -> None:
        self._width_us = width_s * 10**6
        self.scale = 2.0 ** int(63 - np.log2(width_s * rate_hz * greatest))
        self._times_us: Integers = np.empty(0, np.int64)
        self._totals: NDArray[np.uint64] = np.zeros(1, np.uint64)  # may wrap: differences do not

    def extend(self, times_us: Integers, values: Floats) -> tuple[NDArray[np.uint64], Integers]:
        """For each new sample, its window's sum times `scale`, and its count."""
        known = len(self._times_us)
        steps = np.rint(values * self.scale).astype(np.int64).view(np.uint64)
        totals = np.cumsum(steps) + self._totals[-1]
        all_totals = np.concatenate([self._totals, totals])
        all_times_us = np.concatenate([self._times_us, times_us])
        starts = _count_up_to(all_times_us, times_us - self._width_us)
        self._times_us, self._totals = all_times_us[starts[-1] :], all_totals[starts[-1] :]
        counts = np.arange(known + 1, known + 1 + len(values)) - starts
        return totals - all_totals[starts], counts


def _count_up_to(times_us: Integers, limits_us: Integers) -> Integers:
    """How many times are at or before each limit. Even sampling needs no search."""
    first = int(np.searchsorted(times_us, limits_us[0], side="right"))
    stop = first + len(limits_us)
    if first and stop <= len(times_us):
        before, after = times_us[first - 1 : stop - 1], times_us[first:stop]
        if ((before <= limits_us) & (limits_us < after)).all():
            return np.arange(first, stop)
    return np.searchsorted(times_us, limits_us, side="right")


class Lids:
    """LIDS over successive chunks. It sums over samples, so it depends on their rate."""

    def __init__(self, rate_hz: float) -> None:
        self._activity = _TrailingSum(600, rate_hz, greatest=32)
        self._inactivity = _TrailingSum(1800, rate_hz, greatest=100)

    def extend(self, times_us: Integers, enmo_g: Floats) -> Floats:
        activity, _ = self._activity.extend(times_us, np.maximum(enmo_g - 0.02, 0))
        inactivity = 100 / (1 + activity / self._activity.scale)
        total, counts = self._inactivity.extend(times_us, inactivity)
        # Divided in integers, so that a constant's mean is constant and its entropy is 0.
        whole, rest = np.divmod(total, counts.astype(np.uint64))
        lids: Floats = (whole + rest / counts) / self._inactivity.scale
        return lids


def paper_features(recording: Recording, calibrate: bool = True) -> tuple[tuple[str, ...], Floats]:
    """Their names, and a row for each epoch. An epoch with under two samples is all NaN."""
    check_usable(recording)
    calibration = fit_calibration(recording) if calibrate else Calibration()
    table = np.full((epoch_count(recording) + 1, 3, 12), np.nan)
    lids = Lids(recording.sample_rate_hz)
    offset_g, scale = np.reshape([calibration.offset_g, calibration.scale], (2, 3, 1))
    for times_us, raw_g in _whole_epochs(recording):
        acceleration_g = (np.add(raw_g.T, offset_g, order="C") * scale).T
        enmo_g = enmo(acceleration_g)
        signals = (enmo_g, anglez(acceleration_g), lids.extend(times_us, enmo_g))
        numbers = times_us // _EPOCH_US
        starts = np.append(0, np.flatnonzero(numbers[1:] != numbers[:-1]) + 1)
        for index, signal in enumerate(signals):
            table[numbers[starts], index, :6] = _describe(signal, starts)
    table = table[:-1]
    table[np.isnan(table[:, 0, 1])] = np.nan
    for column, width in ((6, 1), (8, 2), (10, 4)):
        means = table[:, :, 0]
        table[:, :, column] = means - _mean_before(means, width)
        table[:, :, column + 1] = _mean_before(means[::-1], width)[::-1] - means
    return tuple(feature.name for feature in PAPER_FEATURES), table.reshape(-1, 36)


def _whole_epochs(recording: Recording) -> Iterator[tuple[Integers, Floats]]:
    """The samples, cut so that no epoch spans two pieces."""
    times_us, values = np.empty(0, np.int64), np.empty((0, 3))
    for chunk in recording.chunks():
        times_us = np.concatenate([times_us, np.rint(chunk.times_s * 1e6).astype(np.int64)])
        values = np.concatenate([values, chunk.acceleration_g])
        while len(times_us) > _PIECE_SAMPLES:
            cut = np.searchsorted(times_us, (times_us[_PIECE_SAMPLES] // _EPOCH_US + 1) * _EPOCH_US)
            if cut == len(times_us):
                break
            yield times_us[:cut], values[:cut]
            times_us, values = times_us[cut:], values[cut:]
    yield times_us, values


def _describe(signal: Floats, starts: Integers) -> Floats:
    """The six statistics of each epoch, given where each starts."""
    counts = np.diff(starts, append=len(signal))
    least, most = np.minimum.reduceat(signal, starts), np.maximum.reduceat(signal, starts)
    mean = np.add.reduceat(signal, starts) / counts
    deviations = signal - np.repeat(mean, counts)
    squares = np.add.reduceat(deviations * deviations, starts)
    std = np.sqrt(squares / np.where(counts > 1, counts - 1, np.nan))
    mad = np.add.reduceat(np.abs(deviations), starts) / counts
    entropies = map(_entropy, _histograms(signal, counts, least, most))
    return np.column_stack([mean, std, most - least, mad, *entropies])


def _histograms(
    signal: Floats, counts: Integers, least: Floats, most: Floats
) -> Iterator[Integers]:
    """Each epoch's 20 and 200 bins from its least value to its most, as `numpy.histogram` has them.

    One pass places nearly every value. Only those beside an inner edge are placed again, with care.
    """
    extent = np.where(most > least, most - least, 1)
    origins = np.repeat(least, counts)
    places = (signal - origins) * np.repeat(_BINS / extent, counts)
    cells = np.minimum(places.astype(np.int64), _BINS - 1)
    # An edge is itself rounded, by a step that matters when the values hardly differ.
    doubt = 1e-9 + 4 * _BINS * np.spacing(np.maximum(-least, most)) / extent
    is_doubtful = np.abs(places - np.rint(places)) < np.repeat(doubt, counts)
    is_inner = (places > 0) & (places < _BINS - 1e-6)
    doubtful = np.flatnonzero(is_doubtful & is_inner)
    epochs = np.searchsorted(np.cumsum(counts), doubtful, side="right")
    cells += np.repeat(np.arange(len(counts)) * _BINS, counts)
    size = len(counts) * _BINS
    certain = np.bincount(cells, minlength=size) - np.bincount(cells[doubtful], minlength=size)
    for bins in (20, _BINS):
        index = _bin_by_edges(signal[doubtful], least[epochs], extent[epochs] / bins)
        placed = np.bincount(index.clip(0, bins - 1) + epochs * bins, minlength=len(counts) * bins)
        yield (certain.reshape(-1, _BINS // bins).sum(axis=1) + placed).reshape(-1, bins)


def _bin_by_edges(values: Floats, origin: Floats, width: Floats) -> Integers:
    """Division can round a value across an edge; the edges themselves decide."""
    index: Floats = np.floor((values - origin) / width)
    index -= values < index * width + origin
    index += values >= (index + 1) * width + origin
    return index.astype(np.int64)


def _entropy(histograms: Integers) -> Floats:
    """In nats."""
    shares = histograms / histograms.sum(axis=1, keepdims=True)
    entropy: Floats = 0.0 - (shares * np.log(np.where(shares > 0, shares, 1))).sum(axis=1)
    return entropy


def _mean_before(means: Floats, width: int) -> Floats:
    """The mean of those of the last `width` epochs that exist; with none, the epoch's own."""
    padded = np.pad(means, ((width, 0), (0, 0)), constant_values=np.nan)
    windows = np.lib.stride_tricks.sliding_window_view(padded[:-1], width, axis=0)
    counts = (~np.isnan(windows)).sum(axis=2)
    return np.where(counts > 0, np.nansum(windows, axis=2) / np.maximum(counts, 1), means)
