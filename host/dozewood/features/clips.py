"""The 51 features of Boe et al. 2019 in floating point, on the two minutes that end each epoch."""

from collections.abc import Iterator

import numpy as np

from dozewood.features.feed import check_usable, epoch_count
from dozewood.features.multimodal.beats import LEAST_INTERVALS, LEAST_SPECTRUM_MS
from dozewood.features.readings import all_series, held
from dozewood.recordings import Calibration, Recording, Series, fit_calibration
from dozewood.recordings.recording import Floats
from dozewood.recordings.summary import HOLE_S
from dozewood_codegen.errors import InputError, warn
from dozewood_codegen.features import EPOCH_S
from dozewood_codegen.signals.boe2019 import AXES, CLIP_EPOCHS

CLIP_S = CLIP_EPOCHS * EPOCH_S
_OF_AXIS = (
    "mean",
    "min",
    "max",
    "range",
    "iqr",
    "std",
    "kurtosis",
    "rms",
    "variance",
    "pearson",
    "p",
)
_IN_TIME = ("mean", "min", "max", "sdnn", "rmssd", "nn50", "pnn50", "nn20", "pnn20")
_IN_FREQUENCY = ("vlf", "lf", "hf", "lf_hf", "power")
NAMES = (
    *(f"shaking_{axis}_{name}" for axis in AXES for name in _OF_AXIS),
    *(f"beats_{name}" for name in (*_IN_TIME, *_IN_FREQUENCY)),
    *(f"gradient_{name}" for name in ("mean", "min", "max", "range")),
)

_HIGH_PASS_HZ = 1.0
_TACHOGRAM_HZ = 4
_BANDS_HZ = ((0.0033, 0.04), (0.04, 0.15), (0.15, 0.4), (-1, 0.4))


def clip_features(recording: Recording, calibrate: bool = True) -> tuple[tuple[str, ...], Floats]:
    """Their names, and a row for each epoch: in g, ms and °C, and NaN where a sensor is missing."""
    count, series = epoch_count(recording), all_series(recording)
    movement, variability, gradient = (np.full((count, width), np.nan) for width in (33, 14, 4))
    if recording.sample_count:
        check_usable(recording)
        calibration = fit_calibration(recording) if calibrate else Calibration()
        for epoch, clip in _clips(recording, calibration, count):
            movement[epoch] = describe_movement(clip)
    if "beat_interval" in series and (beats := series["beat_interval"].plausible("beat_interval")):
        for epoch in range(count):
            variability[epoch] = describe_beats(beats, (epoch + 1) * EPOCH_S)
    differences = _by_epoch(series, "temperature", count) - _by_epoch(
        series, "proximal_temperature", count
    )
    for epoch in range(count):
        own = differences[max(epoch + 1 - CLIP_EPOCHS, 0) : epoch + 1]
        if (own := own[np.isfinite(own)]).size:
            gradient[epoch] = own.mean(), own.min(), own.max(), np.ptp(own)
    parts = {
        "raw acceleration": movement,
        "beat intervals": variability,
        "pair of temperatures": gradient,
    }
    lacking = [name for name, part in parts.items() if np.isnan(part).all()]
    if len(lacking) == len(parts):
        raise InputError(
            f"{recording.name}: has no {' and no '.join(lacking)}, so none of the paper's own "
            "features. Leave out --float for those of heart rate, counts or one temperature."
        )
    if lacking:
        warn(f"{recording.name}: has no {' and no '.join(lacking)}, so those columns are empty.")
    return NAMES, np.hstack([*parts.values()])


def describe_movement(clip: Floats) -> Floats:
    """Eleven statistics of each axis of high-passed rows of x, y, z. Kurtosis is not the excess."""
    from scipy.special import betainc

    count, deviations = len(clip), clip - clip.mean(axis=0)
    squares = (deviations**2).sum(axis=0)
    moving = np.where(squares > 1e-20, squares, np.nan)
    products = (deviations * np.roll(deviations, -1, axis=1)).sum(axis=0)
    pearson = (products / np.sqrt(moving * np.roll(moving, -1))).clip(-1, 1)
    lower, upper = np.percentile(clip, [25, 75], axis=0, method="hazen")  # as MATLAB's iqr
    statistics = (
        clip.mean(axis=0),
        clip.min(axis=0),
        clip.max(axis=0),
        np.ptp(clip, axis=0),
        upper - lower,
        np.sqrt(squares / (count - 1)),
        count * ((deviations**2) ** 2).sum(axis=0) / moving**2,
        np.sqrt((clip**2).mean(axis=0)),
        squares / (count - 1),
        pearson,
        betainc(count / 2 - 1, 0.5, 1 - pearson**2),
    )
    return np.column_stack(statistics).ravel()


def describe_beats(beats: Series, end_s: float) -> Floats:
    """Heart-rate variability in the clip before `end_s`. Too few beats leave it NaN."""
    first, stop = np.searchsorted(beats.times_s, [end_s - CLIP_S, end_s])
    intervals = beats.values[first:stop] * 1000
    found = np.full(len(_IN_TIME) + len(_IN_FREQUENCY), np.nan)
    if len(intervals) < LEAST_INTERVALS:
        return found
    steps = abs(np.diff(intervals))
    over_50, over_20 = (np.count_nonzero(steps > limit + 1e-6) for limit in (50, 20))
    found[:5] = (
        intervals.mean(),
        intervals.min(),
        intervals.max(),
        intervals.std(ddof=1),
        np.sqrt((steps**2).mean()),
    )
    found[5:9] = over_50, over_50 / len(intervals), over_20, over_20 / len(intervals)
    if intervals.sum() >= LEAST_SPECTRUM_MS:
        near = slice(max(first - 1, 0), stop + 1)
        grid_s = end_s - CLIP_S + np.arange(CLIP_S * _TACHOGRAM_HZ) / _TACHOGRAM_HZ
        vlf, lf, hf, power = _band_powers(
            np.interp(grid_s, beats.times_s[near], beats.values[near]) * 1000
        )
        found[9:] = vlf, lf, hf, lf / hf if hf > 1e-12 else np.nan, power
    return found


def _band_powers(tachogram_ms: Floats) -> list[float]:
    from scipy.signal import periodogram

    frequencies_hz, density = periodogram(tachogram_ms, _TACHOGRAM_HZ)
    bands = ((frequencies_hz > low) & (frequencies_hz <= high) for low, high in _BANDS_HZ)
    return [float(np.trapezoid(density[band], frequencies_hz[band])) for band in bands]


def _by_epoch(series: dict[str, Series], name: str, count: int) -> Floats:
    """A temperature's mean in each epoch."""
    if name not in series or (sound := series[name].plausible(name)) is None:
        return np.full(count, np.nan)
    level = held(sound)
    epochs = (level.times_s // EPOCH_S).clip(-1, count).astype(np.intp) + 1
    sums, counts = (
        np.bincount(epochs, weights, count + 2)[1:-1] for weights in (level.values, None)
    )
    return np.asarray(sums / np.where(counts, counts, np.nan))


def _clips(
    recording: Recording, calibration: Calibration, count: int
) -> Iterator[tuple[int, Floats]]:
    """Each epoch that has samples, and its clip."""
    times_s, values = np.empty(0), np.empty((0, 3))
    done = 0
    for new_s, new_values in _high_passed(recording, calibration):
        kept = times_s >= (done + 1) * EPOCH_S - CLIP_S
        times_s, values = np.append(times_s[kept], new_s), np.vstack([values[kept], new_values])
        is_last = times_s[-1] + 1.5 / recording.sample_rate_hz > recording.duration_s
        closed = count if is_last else min(int(times_s[-1] // EPOCH_S), count)
        for epoch in range(done, closed):
            edges_s = (epoch + 1) * EPOCH_S - np.array([CLIP_S, EPOCH_S, 0]) - 1e-7
            first, own, stop = np.searchsorted(times_s, edges_s)
            if stop - own > 2:
                yield epoch, values[first:stop]
        done = closed


def _high_passed(recording: Recording, calibration: Calibration) -> Iterator[tuple[Floats, Floats]]:
    """Forwards only, and from rest after each hole."""
    from scipy.signal import butter, lfilter

    above, below = butter(1, _HIGH_PASS_HZ, "highpass", fs=recording.sample_rate_hz)
    state, last_s = np.zeros((1, 3)), -np.inf
    for chunk in recording.chunks():
        values = (chunk.acceleration_g + calibration.offset_g) * calibration.scale
        is_fresh = np.diff(chunk.times_s, prepend=last_s) > 1 / recording.sample_rate_hz + HOLE_S
        last_s = chunk.times_s[-1]
        for rows in np.split(np.arange(len(values)), np.flatnonzero(is_fresh[1:]) + 1):
            if is_fresh[rows[0]]:
                state = -above[0] * values[rows[:1]]
            values[rows], state = lfilter(above, below, values[rows], axis=0, zi=state)
        yield chunk.times_s, values
