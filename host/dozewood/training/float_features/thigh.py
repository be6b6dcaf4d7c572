"""The features of Lykke et al. 2023 in floating point, at the recording's own rate."""

import numpy as np
from scipy.signal import butter, sosfiltfilt

from dozewood.features.feed import epoch_count
from dozewood.features.readings import make_readings
from dozewood.recordings import Recording
from dozewood.recordings.recording import Floats
from dozewood.training.float_features.runs import covered_blocks
from dozewood_codegen.features import EPOCH_S, ONE_G, WORKING_RATE_HZ, Feature
from dozewood_codegen.inputs import INPUTS
from dozewood_codegen.signals.lykke2023 import ALL, DRIFT_EPOCHS

_ORDER, _CUT_OFF_HZ = 4, 5
_STATISTICS = ("mean", "sd", "first", "crossings", "skewness", "kurtosis")
_DAY_H = 24


def thigh_features(recording: Recording, calibrate: bool = True) -> tuple[tuple[str, ...], Floats]:
    """Their names, and a row for each epoch. A gap, and what no sensor gave, is NaN."""
    readings = make_readings(recording, epoch_count(recording))
    week_s = [each[0] if len(each) else np.nan for each in readings.by_epoch("clock")]
    week_h = np.array(week_s) / 3600
    degrees_c = [each / INPUTS["temperature"].scale for each in readings.by_epoch("temperature")]
    measures = _movement(recording, calibrate) | _temperature(degrees_c) | _clock(week_h)

    days = np.cumsum(np.diff(measures["weekday"], prepend=np.nan) ** 2 > 0)
    table = np.column_stack([_column(feature, measures, days) for feature in ALL])
    if recording.sample_count:
        table[np.isnan(measures["low_norm"])] = np.nan
    return tuple(feature.name for feature in ALL), table


def _movement(recording: Recording, calibrate: bool) -> dict[str, Floats]:
    rate_hz = max(round(recording.sample_rate_hz), WORKING_RATE_HZ)
    table = np.full((len(_STATISTICS), 3, epoch_count(recording)), np.nan)
    for block in covered_blocks(recording, calibrate, rate_hz):
        axes = block.acceleration_g.reshape(3, *block.has_data.shape)
        table[..., block.epochs] = _describe(axes, rate_hz)
    x, y, z = table[0]
    return {
        "low_incl": np.degrees(np.pi / 2 - np.arctan2(y, np.hypot(x, z))),
        "low_theta": np.degrees(np.arctan2(z, np.hypot(x, y))),
        "low_norm": np.linalg.norm(table[0], axis=0),
        "low_sd_max": table[1].max(axis=0),
    } | {
        f"low_{axis}_{statistic}": row
        for statistic, rows in zip(_STATISTICS, table, strict=True)
        for axis, row in zip("xyz", rows, strict=True)
    }


def _describe(axes: Floats, rate_hz: int) -> Floats:
    """`_STATISTICS` by axis and epoch. A constant's skewness and kurtosis are 0."""
    sections = butter(_ORDER, _CUT_OFF_HZ, fs=rate_hz, output="sos")
    changes = sosfiltfilt(sections, axes - axes[..., :1], padtype=None)
    filtered = changes + axes[..., :1]
    spread = changes.std(axis=2, keepdims=True)
    scores = (changes - changes.mean(axis=2, keepdims=True)) / np.where(spread > 0, spread, 1)
    squares = scores * scores
    # Rounded, or the filter's endless ringing would cross zero in an axis that rests on it.
    signs = np.sign(np.rint(filtered * ONE_G))
    return np.array(
        [
            filtered.mean(axis=2),
            changes.std(axis=2, ddof=1),
            filtered[..., 0],
            np.abs(np.diff(signs)).sum(axis=2) / 2 / EPOCH_S,
            (squares * scores).mean(axis=2),
            (squares * squares).mean(axis=2),
        ]
    )


def _deviation(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(known.std(ddof=min(len(known) - 1, 1))) if len(known) else np.nan


def _temperature(degrees_c: list[Floats]) -> dict[str, Floats]:
    return {
        "temp_mean": np.array([each.mean() if len(each) else np.nan for each in degrees_c]),
        "temp_sd": np.array([_deviation(each) for each in degrees_c]),
    }


def _clock(week_h: Floats) -> dict[str, Floats]:
    weekday = (week_h - 12) // _DAY_H % 7 + 1
    ramp = (week_h - 19) % _DAY_H / 15
    return {
        "weekday": weekday,
        "weekend": np.where(np.isnan(weekday), np.nan, np.isin(weekday, (5, 6))),
        "clock_ramp": np.where(ramp > 1, 0, ramp),
        "clock_cosine": np.cos(2 * np.pi * (week_h - 21) / _DAY_H),
    }


def _column(feature: Feature, measures: dict[str, Floats], days: np.ndarray) -> Floats:
    name = feature.measure.name
    if name.endswith("_drift"):
        firsts = measures[name.replace("_drift", "_first")]
        return np.array([_deviation(firsts[k : k + DRIFT_EPOCHS]) for k in range(len(firsts))])
    if feature.window == "now":
        return measures[name]
    pieces = np.split(measures[name], np.flatnonzero(np.diff(days)) + 1)
    return np.concatenate([_shifted(day, feature.ahead - feature.behind) for day in pieces])


def _shifted(day: Floats, epochs: int) -> Floats:
    """A lead or a lag stays within a day from noon to noon. Where it finds nothing, the mean."""
    padded = np.pad(day, abs(epochs), constant_values=np.nan)
    shifted = padded[abs(epochs) + epochs :][: len(day)]
    known = day[~np.isnan(day)]
    return np.where(np.isnan(shifted), known.mean() if len(known) else np.nan, shifted)
