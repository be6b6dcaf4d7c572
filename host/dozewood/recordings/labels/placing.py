"""Put labels on a recording's time line."""

from dataclasses import replace
from datetime import UTC, datetime, time, timedelta, tzinfo

import numpy as np

from dozewood.recordings.labels.diary import seconds_between
from dozewood.recordings.labels.hypnogram import EPOCH_S, UNSCORED, Hypnogram
from dozewood.recordings.recording import Floats, Recording
from dozewood_codegen.errors import InputError, warn

DAY_S = 86_400

Start = datetime | time | float
"""When labels begin: by the clock, or in seconds after the recording's first sample."""


def place_labels(
    recording: Recording,
    hypnogram: Hypnogram,
    start: Start | None = None,
    zone: tzinfo | None = None,
) -> Hypnogram:
    """The labels, counted from the first sample. They must overlap the recording."""
    if start is not None:
        recording, hypnogram = _with_start(recording, hypnogram, start)
    placed = hypnogram.shifted(_offset_s(recording, hypnogram, zone))
    scored = placed.stages != UNSCORED
    onsets, ends = placed.onsets_s[scored], placed.ends_s()[scored]
    total_s = float((ends - onsets).sum())
    inside_s = float(
        (ends.clip(0, recording.duration_s) - onsets.clip(0, recording.duration_s)).sum()
    )
    if not inside_s > 0:
        hours = float(np.min(abs(onsets), initial=np.inf if len(onsets) else 0)) / 3600
        raise InputError(
            f"{hypnogram.name}: its labels do not overlap {recording.name}, but lie {hours:,.1f} h "
            "from its start. Check that the two belong together, or give the labels' start in "
            "the manifest's column start, or --timezone."
        )
    # Labels without a clock have no cause to run on after their recording.
    has_clock = hypnogram.start is not None or hypnogram.time_of_day
    if inside_s < (min(total_s, recording.duration_s) if has_clock else total_s) / 2:
        warn(
            f"{hypnogram.name}: only {inside_s / total_s:.0%} of its labels lie within "
            f"{recording.name}. Check both clocks, and that epochs are 30 s long."
        )
    return replace(placed, start=recording.start, time_of_day=False, elapsed=False)


def _with_start(
    recording: Recording, hypnogram: Hypnogram, start: Start
) -> tuple[Recording, Hypnogram]:
    """Give `start` to the labels, or to the recording where it alone has no clock."""
    has_clock = hypnogram.start is not None or hypnogram.time_of_day
    if isinstance(start, datetime) and has_clock and recording.start is None:
        return replace(recording, start=start), hypnogram
    if (
        isinstance(start, datetime)
        and recording.start
        and hypnogram.start
        and not hypnogram.time_of_day
    ):
        if any(abs(seconds_between(start, own)) < 60 for own in (hypnogram.start, recording.start)):
            return recording, hypnogram
        warn(f"{hypnogram.name}: begins at {hypnogram.start}, and is moved to {start}.")
    bare = replace(hypnogram, start=None, time_of_day=False, elapsed=False)
    if has_clock:
        bare = bare.shifted(-float(bare.onsets_s[0]))
    if not isinstance(start, datetime | time):
        return recording, bare.shifted(start)
    if recording.start is None:
        return recording, bare
    if isinstance(start, datetime):
        return recording, replace(bare, start=start)
    return recording, replace(bare.shifted(_since_midnight_s(start)), time_of_day=True)


def _offset_s(recording: Recording, hypnogram: Hypnogram, zone: tzinfo | None) -> float:
    first_s = float(hypnogram.onsets_s[0])
    if hypnogram.start is None and not hypnogram.time_of_day:
        return _elapsed_offset_s(recording, hypnogram) if hypnogram.elapsed else 0.0
    origin = recording.start
    if origin is None:
        if hypnogram.time_of_day and first_s == 0:  # 00:00:00, 00:00:30 and on is time elapsed
            return 0.0
        raise InputError(
            f"{hypnogram.name}: has clock times, but {recording.name} has no clock. Give the "
            "recording's start in the manifest's column start, or 0 if both begin together."
        )
    labels_zone = hypnogram.start.tzinfo if hypnogram.start else None
    if zone is None and {origin.tzinfo, labels_zone} == {UTC, None}:
        warn(
            f"{hypnogram.name}: of it and {recording.name}, one is in UTC and the other names no "
            "zone, so both are read as UTC. If that is wrong, give --timezone."
        )
    if zone is not None:
        origin = origin.astimezone(zone) if origin.tzinfo else origin.replace(tzinfo=zone)
    if hypnogram.start is None:
        return _daily_offset_s(recording, hypnogram, origin)
    start = hypnogram.start.replace(tzinfo=labels_zone or origin.tzinfo)
    if not hypnogram.time_of_day:
        return seconds_between(origin, start)
    # The date is the recording's, so a first label in the small hours may be on the next day.
    later_s = [0, DAY_S] if first_s < DAY_S / 2 else [0]
    firsts = (start + timedelta(seconds=first_s + later) for later in later_s)
    offsets = np.array([seconds_between(origin, first) - first_s for first in firsts])
    return _best_offset_s(recording, hypnogram, offsets)


def _elapsed_offset_s(recording: Recording, hypnogram: Hypnogram) -> float:
    """Seconds in both files are one clock, unless the labels would then all come too early."""
    if hypnogram.ends_s()[-1] <= recording.first_time_s and hypnogram.onsets_s[0] == 0:
        return 0.0
    if hypnogram.onsets_s[0] < recording.first_time_s - EPOCH_S:
        warn(
            f"{hypnogram.name}: is read on the clock of {recording.name}, which begins at "
            f"{recording.first_time_s:g} s. If it counts from the first sample, give the start 0."
        )
    return -recording.first_time_s


def _daily_offset_s(recording: Recording, hypnogram: Hypnogram, origin: datetime) -> float:
    """Choose the day on which labels with times of day overlap the recording."""
    first_s, last_s = float(hypnogram.onsets_s[0]), float(hypnogram.ends_s()[-1])
    offsets = np.arange(-1, recording.duration_s // DAY_S + 2) * DAY_S
    offsets = offsets - _since_midnight_s(origin.time())
    if (
        first_s == 0
        and _shared_s(recording, hypnogram, offsets).max()
        < min(last_s, recording.duration_s) - EPOCH_S
    ):
        warn(f"{hypnogram.name}: begins at 00:00:00, which is read as the recording's start.")
        return 0.0
    return _best_offset_s(recording, hypnogram, offsets)


def _shared_s(recording: Recording, hypnogram: Hypnogram, offsets_s: Floats) -> Floats:
    ends_s = np.minimum(hypnogram.ends_s()[-1] + offsets_s, recording.duration_s)
    return np.asarray(ends_s - np.maximum(hypnogram.onsets_s[0] + offsets_s, 0))


def _best_offset_s(recording: Recording, hypnogram: Hypnogram, offsets_s: Floats) -> float:
    shared = _shared_s(recording, hypnogram, offsets_s)
    if np.count_nonzero(shared > (hypnogram.ends_s()[-1] - hypnogram.onsets_s[0]) / 2) > 1:
        raise InputError(
            f"{hypnogram.name}: has times but no sure date, and {recording.name} holds several "
            "such nights. Give the first label's date and time in the manifest's column start."
        )
    return float(offsets_s[np.argmax(shared)])


def _since_midnight_s(moment: time) -> float:
    return moment.hour * 3600 + moment.minute * 60 + moment.second + moment.microsecond / 1e6
