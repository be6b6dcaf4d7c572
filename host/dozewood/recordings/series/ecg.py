"""Clean an ECG and find its R peaks."""

import numpy as np

from dozewood.recordings.recording import Floats
from dozewood_codegen.errors import InputError

LEAST_RATE_HZ = 60
_DRIFT_HZ = 1.0
_QRS_BAND_HZ = (8.0, 22.0)
"""Where a QRS complex has its energy, and P and T waves have little."""
_QRS_S = 0.1
_REFRACTORY_S = 0.25
_BLOCK_S = 2.5
"""Even at 24 beats a minute, a block holds a beat."""
_LEVEL_BLOCKS = 5
_LEAST_SHARE = 0.35
"""Of the height of the beats nearby."""
_LEAST_CONTRAST = 4
"""A beat's envelope over the floor around it. Noise alone stays below this."""
_PIECE_S, _MARGIN_S = 600, 15


def clean_ecg(ecg: Floats, rate_hz: float) -> Floats:
    """Without its drift: a 5th-order Butterworth high-pass at 1 Hz, as in Boe et al. 2019."""
    from scipy import signal

    sections = signal.butter(5, _DRIFT_HZ, "highpass", fs=rate_hz, output="sos")
    return np.asarray(signal.sosfiltfilt(sections, ecg))


def find_r_peaks(ecg: Floats, rate_hz: float) -> Floats:
    """The time of each beat from the first sample, in any unit of voltage and either polarity."""
    piece, margin = round(_PIECE_S * rate_hz), round(_MARGIN_S * rate_hz)
    found = [np.empty(0)]
    for first in range(0, len(ecg), piece):
        begin = max(first - margin, 0)
        peaks = begin + _peaks(ecg[begin : first + piece + margin], rate_hz)
        found.append(peaks[(peaks >= first - 0.5) & (peaks < first + piece - 0.5)])
    return np.concatenate(found) / rate_hz


def find_beats(file: str, times_s: Floats, ecg: Floats) -> Floats:
    """The same for timed samples. Each stretch between holes is searched apart."""
    steps_s = np.diff(times_s)
    period_s = float(np.median(steps_s)) if len(steps_s) else 1.0
    if period_s > 1 / LEAST_RATE_HZ:
        raise InputError(
            f"{file}: its ECG has {1 / period_s:.3g} samples a second, too few to find beats in. "
            f"Export it at {LEAST_RATE_HZ} Hz or more, with times in seconds."
        )
    holes = np.flatnonzero(steps_s > _QRS_S) + 1
    beats = [np.empty(0)]
    for own_s, values in zip(np.split(times_s, holes), np.split(ecg, holes), strict=True):
        if own_s[-1] - own_s[0] >= _BLOCK_S:
            rate_hz = max((len(own_s) - 1) / (own_s[-1] - own_s[0]), LEAST_RATE_HZ)
            rows = find_r_peaks(values, rate_hz) * rate_hz
            beats.append(np.interp(rows, np.arange(len(own_s)), own_s))
    return np.concatenate(beats)


def _peaks(ecg: Floats, rate_hz: float) -> Floats:
    """In samples."""
    from scipy import ndimage, signal

    block = round(_BLOCK_S * rate_hz)
    if len(ecg) < block or not np.ptp(ecg):
        return np.empty(0)
    cleaned = clean_ecg(ecg, rate_hz)
    band = signal.butter(2, _QRS_BAND_HZ, "bandpass", fs=rate_hz, output="sos")
    energy = ndimage.uniform_filter1d(signal.sosfiltfilt(band, cleaned) ** 2, int(_QRS_S * rate_hz))
    envelope = np.sqrt(energy.clip(0))
    blocks = envelope[: len(ecg) // block * block].reshape(-1, block)
    height, floor = (
        ndimage.median_filter(each, _LEVEL_BLOCKS, mode="reflect")
        for each in (blocks.max(axis=1), np.quantile(blocks, 0.25, axis=1))
    )
    least = np.maximum(_LEAST_SHARE * height, height.max() / 500)  # a flat stretch has no beats
    least[height < _LEAST_CONTRAST * floor] = np.inf
    near, _ = signal.find_peaks(envelope, distance=_REFRACTORY_S * rate_hz)
    near = near[envelope[near] > least[np.minimum(near // block, len(least) - 1)]]
    return _summits(cleaned, near, round(_QRS_S / 2 * rate_hz))


def _summits(cleaned: Floats, near: np.ndarray, reach: int) -> Floats:
    """The top of each R wave, placed between samples by a parabola."""
    if not len(near):
        return np.empty(0)
    around = (near[:, None] + np.arange(-reach, reach + 1)).clip(1, len(cleaned) - 2)
    upright = np.median(cleaned[around].max(axis=1) + cleaned[around].min(axis=1)) >= 0
    trace = cleaned if upright else -cleaned
    tops = around[np.arange(len(near)), trace[around].argmax(axis=1)]
    before, top, after = trace[tops - 1], trace[tops], trace[tops + 1]
    bend = np.minimum(before - 2 * top + after, -1e-30)
    return np.asarray(tops + ((before - after) / (2 * bend)).clip(-0.5, 0.5))
