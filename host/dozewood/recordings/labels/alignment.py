"""Find how far labels lie from the movement that they should match, by cross-correlation."""

from dataclasses import dataclass

import numpy as np

from dozewood.recordings.labels.hypnogram import UNSCORED, Hypnogram
from dozewood.recordings.recording import Floats, Recording

STEP_S = 5.0
MAX_OFFSET_S = 1200.0
MOVED_G = 0.1  # the range within a step; above the noise and the steps of an 8-bit sensor
TREND_STEPS = 181  # 15 minutes
MIN_PEAK = 0.07


@dataclass(frozen=True)
class Alignment:
    """Labels moved to where wake best matches movement."""

    offset_s: float
    """What was added to the labels' times. Zero where no offset stands out."""
    hypnogram: Hypnogram
    correlation: float
    """Pearson's, between wake and movement, at that offset."""


def align_labels(
    recording: Recording, hypnogram: Hypnogram, max_offset_s: float = MAX_OFFSET_S
) -> Alignment:
    """Try every offset in steps of 5 s. The labels must count from the first sample."""
    reach = int(max_offset_s // STEP_S)
    movement = np.pad(moving_steps(recording), 2 * reach, constant_values=np.nan)
    stages = hypnogram.shifted(reach * STEP_S).epoch_stages(len(movement) - 2 * reach, STEP_S)
    scored = np.flatnonzero(~np.isin(stages, (UNSCORED, "nonwear")))
    wake = (stages[scored] == "wake").astype(np.float64)
    # Long spells of wake match movement at any offset. Only their edges tell the time.
    edges = wake - _trend(wake)
    scores = np.array([_pearson(edges, movement[scored + lag]) for lag in range(2 * reach + 1)])
    nearest_first = np.argsort(abs(np.arange(len(scores)) - reach), kind="stable")
    best = int(nearest_first[np.argmax(scores[nearest_first])])
    # A best score at the edge is a slope, and no peak.
    if scores[best] < MIN_PEAK or best in (0, len(scores) - 1):
        best = reach
    offset_s = (best - reach) * STEP_S
    correlation = _pearson(wake, movement[scored + best])
    return Alignment(offset_s, hypnogram.shifted(offset_s), correlation)


def _trend(wake: Floats) -> Floats:
    if not len(wake):
        return wake
    padded = np.pad(wake, TREND_STEPS // 2, mode="edge")
    return np.asarray(np.convolve(padded, np.ones(TREND_STEPS), "valid") / TREND_STEPS)


def moving_steps(recording: Recording) -> Floats:
    """For each step, 1 if the sensor moved, 0 if not, and NaN in a hole."""
    count = int(recording.duration_s // STEP_S) + 1
    if not recording.sample_count and (counts := recording.series.get("counts")):
        middles_s = (np.arange(count) + 0.5) * STEP_S
        rows = np.searchsorted(counts.times_s, middles_s) - 1
        is_covered = (rows >= 0) & (middles_s - counts.times_s[rows] < 1.5 * counts.period_s)
        return np.where(is_covered, counts.values[rows] > np.median(counts.values), np.nan)
    lowest, highest = np.full((count, 3), np.nan), np.full((count, 3), np.nan)
    for chunk in recording.chunks():
        steps = (chunk.times_s // STEP_S).astype(np.intp)
        firsts = np.append(0, np.flatnonzero(np.diff(steps)) + 1)
        own = steps[firsts]
        lowest[own] = np.fmin(lowest[own], np.minimum.reduceat(chunk.acceleration_g, firsts))
        highest[own] = np.fmax(highest[own], np.maximum.reduceat(chunk.acceleration_g, firsts))
    widest = (highest - lowest).max(axis=1)
    return np.where(np.isnan(widest), np.nan, widest > MOVED_G)


def _pearson(wake: Floats, movement: Floats) -> float:
    measured = ~np.isnan(movement)
    wake, movement = wake[measured], movement[measured]
    if not len(wake) or not (spread := wake.std() * movement.std()):
        return 0.0
    return float(((wake * movement).mean() - wake.mean() * movement.mean()) / spread)
