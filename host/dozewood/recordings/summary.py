"""What one pass over a recording shows: its measurements, holes and clipping."""

from dataclasses import dataclass

import numpy as np

from dozewood.recordings.recording import Floats, Recording

HOLE_S = 0.125
"""A wait this much longer than a period is a hole, for the engine as well."""
NEAR_RANGE = 0.98
"""Sensors top out a step or two short of their range: 127/32 g, for 8 bits at 4 g."""


@dataclass(frozen=True)
class Summary:
    """Filled samples count in `filled` alone."""

    samples: int
    filled: int
    mean_g: tuple[float, ...]
    measured_rate_hz: float
    """Outside the holes."""
    holes: int
    holes_s: float
    longest_holes: list[tuple[float, float]]
    """Start and length in seconds, the longest first."""
    clipped: int | None
    """None where the sensor's range is unknown."""
    mean_temperature_c: float | None


def summarise(recording: Recording, most_holes: int = 20) -> Summary:
    """Go through the samples once, in level memory."""
    period_s = 1 / recording.sample_rate_hz
    samples = clipped = holes = warm_samples = 0
    last_s = holes_s = warmth = 0.0
    total = np.zeros(3)
    longest: Floats = np.empty((0, 2))
    for chunk in recording.chunks():
        values = chunk.acceleration_g
        values = values if chunk.filled is None else values[~chunk.filled]
        samples += len(values)
        total += values.sum(axis=0)
        if recording.range_g:
            x, y, z = (abs(values) >= NEAR_RANGE * recording.range_g).T
            clipped += int(np.count_nonzero(x | y | z))
        if chunk.temperature_c is not None:
            warm_samples += int(np.count_nonzero(np.isfinite(chunk.temperature_c)))
            warmth += float(np.nansum(chunk.temperature_c))
        missing_s = np.diff(chunk.times_s, prepend=last_s) - period_s
        after = np.flatnonzero(missing_s > HOLE_S)
        found = np.column_stack([chunk.times_s[after] - missing_s[after], missing_s[after]])
        longest = np.concatenate([longest, found])
        longest = longest[np.argsort(-longest[:, 1], kind="stable")[:most_holes]]
        holes, holes_s = holes + len(after), holes_s + float(missing_s[after].sum())
        last_s = float(chunk.times_s[-1])
    return Summary(
        samples=samples,
        filled=recording.sample_count - samples,
        mean_g=tuple((total / max(samples, 1)).tolist()),
        measured_rate_hz=recording.sample_count / (recording.duration_s - holes_s),
        holes=holes,
        holes_s=holes_s,
        longest_holes=[(start, length) for start, length in longest.tolist()],
        clipped=clipped if recording.range_g else None,
        mean_temperature_c=warmth / warm_samples if warm_samples else None,
    )
