"""Readings on their file's own clock, and how they are put on a recording's."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from dozewood.recordings.grids.samples import to_celsius
from dozewood.recordings.recording import Floats, Recording, Series
from dozewood.recordings.series.ecg import find_beats
from dozewood.recordings.tables.stamps import SECOND_US, UNIX_EPOCH
from dozewood.recordings.tables.table import fold
from dozewood.recordings.timeline import Clock
from dozewood_codegen.errors import InputError, warn
from dozewood_codegen.inputs import INPUTS

_NAMES = {
    "beat_interval": r"(r ?ri?|ibi|nn|ppi|(inter ?)?beat)( ?intervals?)?( (ms|s|sec\w*))?",
    "heart_rate": r"(hr|heart ?rate|pulse( rate)?|bpm)( bpm)?",
    "proximal_temperature": r".*\bproximal\b.*",
    "temperature": r".*\b(temp|temperat\w*|distal)\b.*",
    "counts": r"activity|(activity )?counts|axis ?1",
    "counts_2": r"(counts|axis) ?2",
    "counts_3": r"(counts|axis) ?3",
    "ecg": r"(ecg|ekg)\b.*",
}
_MOST_BEATS_A_SECOND = 5
_HOUR_S = 3600


def input_named(title: str) -> str | None:
    """The input, or `ecg`, that a column's or a signal's title names."""
    return next((name for name, words in _NAMES.items() if re.fullmatch(words, fold(title))), None)


@dataclass(frozen=True)
class Timed:
    """One input of one file. Its times are seconds on `clock`, since 1970 unless elapsed."""

    file: str
    name: str
    series: Series
    clock: Clock

    def placed(self, start: datetime | None, first_time_s: float, zone: tzinfo | None) -> Series:
        """On the time line of a recording that began at `start`, or else at `first_time_s`."""
        times_s = self.series.times_s
        if self.clock.kind == "elapsed":
            return Series(times_s - first_time_s, self.series.values)
        if start is None:
            raise InputError(
                f"{self.file}: its times are dates, and the recording's are not. Give both files "
                "dates, or both seconds."
            )
        if start.tzinfo is None and self.clock.kind == "utc":
            start = start.replace(tzinfo=zone or self.clock.zone)
        if start.tzinfo is not None and self.clock.kind != "utc":
            times_s = _in_utc(times_s, zone or start.tzinfo)
        start_s = start.replace(tzinfo=start.tzinfo or UTC).timestamp()
        return Series.tidied(times_s - start_s, self.series.values)

    def start(self, zone: tzinfo | None) -> datetime | None:
        return self.clock.moment(self.file, self.series.times_s[0] * SECOND_US, zone)


def timed(file: str, title: str, times_s: Floats, values: Floats, clock: Clock) -> list[Timed]:
    """The input that `title` names, in its usual unit. If none is sound, a warning."""
    name = input_named(title)
    known = np.isfinite(times_s) & (abs(values) < 1e9)
    if name is None or not known.any():
        warn(f"{file}: has no reading of {title}.")
        return []
    if clock.wrap_us:
        times_s = times_s.copy()
        times_s[known] = np.unwrap(times_s[known], period=clock.wrap_us / SECOND_US)
    series = Series.tidied(times_s[known], values[known])
    if name == "ecg":
        beats_s = find_beats(file, series.times_s, series.values)
        if len(beats_s) < 2:
            warn(f"{file}: no heart beat was found in {title}.")
            return []
        name, series = "beat_interval", Series(beats_s[1:], np.diff(beats_s))
    elif name == "beat_interval":
        series = _intervals(series)
    elif name.endswith("temperature"):
        series = Series(series.times_s, to_celsius(title, series.values))
    sound, declared = series.plausible(name), INPUTS[name]
    lost = len(series.values) - (len(sound.values) if sound else 0)
    if lost > len(series.values) / 20:
        warn(
            f"{file}: {lost:,} of {len(series.values):,} readings of {declared.meaning} lie "
            f"outside {declared.least / declared.scale:g} to {declared.most / declared.scale:g} "
            f"{declared.unit}, and count as dropouts."
        )
    return [Timed(file, name, sound, clock)] if sound else []


def interval_unit_s(values: Floats) -> float:
    """No heart waits 10 s for a beat, so larger intervals are in milliseconds."""
    return 0.001 if np.median(values[values > 0] if (values > 0).any() else 0) > 10 else 1.0


def _intervals(series: Series) -> Series:
    """In seconds, and once each where a table repeats the last in every row."""
    is_new = np.diff(series.values, prepend=np.nan) != 0
    keep = is_new | (series.period_s > 1 / _MOST_BEATS_A_SECOND)
    return Series(series.times_s[keep], series.values[keep] * interval_unit_s(series.values))


def _in_utc(local_s: Floats, zone: tzinfo) -> Floats:
    hours, rows = np.unique(local_s // _HOUR_S, return_inverse=True)
    moments = [UNIX_EPOCH + timedelta(hours=hour) for hour in hours.tolist()]
    offsets_s = [(zone.utcoffset(moment) or timedelta()).total_seconds() for moment in moments]
    return np.asarray(local_s - np.array(offsets_s)[rows])


def overlaps(series: Series, recording: Recording) -> bool:
    return bool(series.times_s[-1] >= 0 and series.times_s[0] < recording.duration_s)
