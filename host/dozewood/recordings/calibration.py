"""Auto-calibration (van Hees et al. 2014): still moments should lie on the sphere of 1 g."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from dozewood.recordings.recording import Floats, Recording

Axes = tuple[float, float, float]

WINDOW_S = 10.0
STILL_SD_G = 0.013
MAX_MEAN_G = 2.0
MIN_POINTS = 10
MIN_REACH_G = 0.3
MAX_WEIGHT = 100.0
MAX_ITERATIONS = 1000
CONVERGED = 1e-10

# No working sensor is this far out: such a fit has collapsed the points instead.
MAX_OFFSET_G = 0.5
MAX_SCALE = 1.5


@dataclass(frozen=True)
class Calibration:
    """Calibrated = (measured + offset) * scale. The identity when not applied."""

    offset_g: Axes = (0.0, 0.0, 0.0)
    scale: Axes = (1.0, 1.0, 1.0)
    applied: bool = False
    reason: str = "not asked for"
    """Why it was applied or not, as a phrase for the user."""
    still_windows: int = 0
    error_before_g: float | None = None
    """The still windows' mean distance from 1 g."""
    error_after_g: float | None = None


@dataclass(frozen=True)
class SphereFit:
    """Calibrated = (measured + offset) * scale + (temperature - its mean) * slope."""

    offset_g: Floats
    scale: Floats
    slope_g_per_c: Floats


def fit_calibration(recording: Recording) -> Calibration:
    """Fit offset and scale. Temperature stays out, because a device applies these two alone."""
    points = still_points(recording)
    identity = Calibration(still_windows=len(points))
    if len(points) < MIN_POINTS:
        return replace(identity, reason=f"fewer than {MIN_POINTS} still windows of 10 s")
    before = _sphere_error(points)
    identity = replace(identity, error_before_g=before)
    reach = np.minimum(points.max(axis=0), -points.min(axis=0))
    if (reach <= MIN_REACH_G).any():
        axes = ", ".join(np.array(["x", "y", "z"])[reach <= MIN_REACH_G])
        reason = f"too few orientations: the sensor never rested both ways along {axes}"
        return replace(identity, reason=reason)

    fit = fit_sphere(points)
    after = _sphere_error((points + fit.offset_g) * fit.scale)
    sound_scale = (fit.scale > 1 / MAX_SCALE) & (fit.scale < MAX_SCALE)
    if not (sound_scale & (abs(fit.offset_g) < MAX_OFFSET_G)).all():
        return replace(identity, reason="the fit is beyond any working sensor's error")
    if not after < before:
        return replace(identity, reason="the fit does not lower the error")
    return Calibration(
        offset_g=tuple(fit.offset_g.tolist()),
        scale=tuple(fit.scale.tolist()),
        applied=True,
        reason=f"the error fell from {before * 1000:.1f} to {after * 1000:.1f} mg",
        still_windows=len(points),
        error_before_g=before,
        error_after_g=after,
    )


def still_points(recording: Recording) -> Floats:
    """The mean of each still 10-s window but the first. A window must be at least half full."""
    least = max(2.0, WINDOW_S * recording.sample_rate_hz / 2)
    points = [np.empty((0, 3))]
    for times, values in _whole_windows(recording):
        window = np.floor(times / WINDOW_S)
        firsts = np.append(0, np.flatnonzero(window[1:] != window[:-1]) + 1)
        counts = np.diff(firsts, append=len(times))[:, None]
        mean = np.add.reduceat(values, firsts) / counts
        squares = np.add.reduceat(values * values, firsts) - counts * mean * mean
        still = (squares < STILL_SD_G**2 * (counts - 1)) & (abs(mean) < MAX_MEAN_G)
        usable = still.all(axis=1) & (counts[:, 0] >= least) & (window[firsts] > 0)
        points.append(mean[usable & mean.any(axis=1)])
    return np.concatenate(points)


def _whole_windows(recording: Recording) -> Iterator[tuple[Floats, Floats]]:
    """The samples, cut only between windows, so that no sum depends on the chunks' size."""
    times, values = np.empty(0), np.empty((0, 3))
    for chunk in recording.chunks():
        times = np.concatenate([times, chunk.times_s])
        values = np.concatenate([values, chunk.acceleration_g])
        cut = np.searchsorted(times, np.floor(times[-1] / WINDOW_S) * WINDOW_S)
        if cut:
            yield times[:cut], values[:cut]
            times, values = times[cut:], values[cut:]
    if len(times):
        yield times, values


def fit_sphere(points: Floats, temperature_c: Floats | None = None) -> SphereFit:
    """GGIR's iteration: regress each axis on its nearest point of the sphere, outliers damped."""
    warmth = np.zeros(len(points))
    if temperature_c is not None:
        warmth = temperature_c - temperature_c.mean()
    offset, scale, slope = np.zeros(3), np.ones(3), np.zeros(3)
    weights = np.ones(len(points))
    last_residual = np.inf
    for _ in range(MAX_ITERATIONS):
        current = (points + offset) * scale + np.outer(warmth, slope)
        nearest = current / np.linalg.norm(current, axis=1, keepdims=True)
        fitted = np.empty_like(current)
        for axis in range(3):
            terms = np.stack([np.ones(len(points)), current[:, axis], warmth])
            weighted = terms * weights
            solution = np.linalg.lstsq(weighted @ terms.T, weighted @ nearest[:, axis])[0]
            fitted[:, axis] = solution @ terms
            shift, gain, drift = solution
            offset[axis] += shift / (scale[axis] * gain)
            slope[axis] = slope[axis] * gain + drift
            scale[axis] *= gain
        squared = ((fitted - nearest) ** 2).sum(axis=1)
        residual = float((weights * squared).mean() / weights.sum())
        weights = 1 / np.maximum(np.sqrt(squared), 1 / MAX_WEIGHT)
        if not abs(residual - last_residual) >= CONVERGED:
            break
        last_residual = residual
    return SphereFit(offset, scale, slope)


def _sphere_error(points: Floats) -> float:
    return float(abs(np.linalg.norm(points, axis=1) - 1).mean())
