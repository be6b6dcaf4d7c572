"""Find how far two devices' clocks are apart, by cross-correlating what both have measured."""

from dataclasses import dataclass, replace

import numpy as np

from dozewood.recordings.labels import alignment
from dozewood.recordings.recording import Floats, Recording, Series
from dozewood_codegen.errors import warn
from dozewood_codegen.inputs import COUNTED, INPUTS

MIN_CORRELATION = 0.3
_TREND_S = 300
_LONGEST_WAIT_PERIODS = 3


@dataclass(frozen=True)
class Offset:
    offset_s: float
    """What to add to the other clock's times. Zero where no offset stands out."""
    correlation: float
    """At the best offset, without the two series' slow trends."""


def find_offset(
    reference: Series, other: Series, max_offset_s: float = alignment.MAX_OFFSET_S
) -> Offset:
    """Both measure one thing, such as the beat intervals of a wearable and of a PSG."""
    from scipy.signal import correlate

    step_s = max(min(reference.period_s, other.period_s) / 8, 0.1)
    reach = int(max_offset_s / step_s)
    grid_s = np.arange(reference.times_s[0], reference.times_s[-1] + step_s, step_s)
    wider_s = grid_s[0] + np.arange(-reach, len(grid_s) + reach) * step_s
    fixed, moving = _swings(reference, grid_s, step_s), _swings(other, wider_s, step_s)
    size = np.linalg.norm(fixed) * np.linalg.norm(moving)
    if size < 1e-9:
        return Offset(0.0, 0.0)
    scores = correlate(moving, fixed, "valid", method="fft") / size
    best = int(scores.argmax())
    stands_out = scores[best] >= MIN_CORRELATION and 0 < best < len(scores) - 1
    return Offset((reach - best) * step_s if stands_out else 0.0, float(scores[best]))


def align_inputs(recording: Recording) -> Recording:
    """Move counts to fit the raw movement, and a heart rate to fit the beats, with a warning."""
    series = dict(recording.series)

    def move(reference: Series, measured: Series, names: tuple[str, ...]) -> None:
        offset_s = find_offset(reference, measured).offset_s
        warn(f"{recording.name}: moved its {INPUTS[names[0]].meaning} by {offset_s:+.1f} s")
        for name in series.keys() & names:
            series[name] = Series(series[name].times_s + offset_s, series[name].values)

    if recording.sample_count and (counts := series.get("counts")):
        moved = alignment.moving_steps(recording)
        middles_s = (np.arange(len(moved)) + 0.5) * alignment.STEP_S
        levels = Series(counts.times_s + counts.period_s / 2, np.log1p(counts.values.clip(0)))
        move(Series.tidied(middles_s, moved), levels, COUNTED)
    if (beats := series.get("beat_interval")) and "heart_rate" in series:
        move(Series(beats.times_s, 60 / beats.values), series["heart_rate"], ("heart_rate",))
    return replace(recording, series=series)


def _swings(series: Series, grid_s: Floats, step_s: float) -> Floats:
    """Its distance from its own trend, and 0 where it has no reading near."""
    from scipy.ndimage import uniform_filter1d

    values = np.interp(grid_s, series.times_s, series.values - series.values.mean())
    waits_s = np.diff(series.times_s, prepend=-np.inf, append=np.inf)
    is_known = (
        waits_s[np.searchsorted(series.times_s, grid_s)] <= _LONGEST_WAIT_PERIODS * series.period_s
    )
    return np.where(is_known, values - uniform_filter1d(values, max(int(_TREND_S / step_s), 3)), 0)
