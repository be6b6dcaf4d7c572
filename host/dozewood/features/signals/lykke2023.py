"""The thigh paper's signals in integers."""

import numpy as np

from dozewood.features.fixed import Integers, divide_nearest, root
from dozewood.features.lowpass import LowPassed
from dozewood.features.readings import Readings
from dozewood.features.scatter import Scatter
from dozewood.features.sine import COSINE, TURN
from dozewood.features.wrist import anglez
from dozewood_codegen.declarations import NO_VALUE
from dozewood_codegen.signals.lykke2023 import CLOCK_ONE, DRIFT_EPOCHS

_HOUR_S, _DAY_S = 3600, 86_400
_RAMP_S = 15 * _HOUR_S


class Lowpass:
    def __init__(self) -> None:
        self._firsts: Integers = np.full((3, DRIFT_EPOCHS - 1), NO_VALUE)

    def measure(self, ticks: Integers) -> dict[str, Integers]:
        filtered = LowPassed(np.moveaxis(ticks, 2, 0).copy())
        scatter, values = Scatter(filtered.values), filtered.in_ticks(filtered.values)
        means = filtered.in_ticks(divide_nearest(scatter.sum, scatter.count))
        deviations = scatter.deviation(filtered.doublings)
        skewness, kurtosis = scatter.shape()
        by_axis = {
            "mean": means,
            "sd": deviations,
            "drift": self._drifts(values[0]),
            "crossings": np.abs(np.diff(np.sign(values), axis=0)).sum(axis=0),
            "skewness": skewness,
            "kurtosis": kurtosis,
        }
        return {
            "low_incl": 90 * 128 - anglez(means[[0, 2, 1]]),
            "low_theta": anglez(means),
            "low_norm": np.minimum(root((means**2).sum(axis=0)), 32_767),
            "low_sd_max": deviations.max(axis=0),
        } | {
            f"low_{axis}_{statistic}": row
            for statistic, rows in by_axis.items()
            for axis, row in zip("xyz", rows, strict=True)
        }

    def _drifts(self, firsts: Integers) -> Integers:
        known = np.hstack([self._firsts, firsts])
        self._firsts = known[:, 1 - DRIFT_EPOCHS :]
        windows = np.lib.stride_tricks.sliding_window_view(known, DRIFT_EPOCHS, axis=1)
        windows = np.moveaxis(windows, 2, 0)
        return Scatter(windows, windows != NO_VALUE).deviation()


def temperature(readings: Readings) -> dict[str, Integers]:
    own = readings.of("temperature")
    places = np.arange(len(own.epochs)) - np.searchsorted(own.epochs, own.epochs)
    table = np.full((places.max(initial=0) + 1, readings.epoch_count), NO_VALUE)
    table[places, own.epochs] = own.values
    scatter = Scatter(table, table != NO_VALUE)
    measures = {
        "temp_mean": divide_nearest(scatter.sum, np.maximum(scatter.count, 1)),
        "temp_sd": scatter.deviation(doublings=2),
    }
    return {name: np.where(scatter.count > 0, row, NO_VALUE) for name, row in measures.items()}


def clock(readings: Readings) -> dict[str, Integers]:
    """Of each epoch's first reading."""
    week_s = np.array([each[0] if len(each) else -1 for each in readings.by_epoch("clock")])
    weekday = (week_s - 12 * _HOUR_S) // _DAY_S % 7 + 1
    since_evening_s = (week_s - 19 * _HOUR_S) % _DAY_S
    ramp = divide_nearest(since_evening_s * CLOCK_ONE, _RAMP_S)
    entry, between = np.divmod((week_s - 21 * _HOUR_S) % _DAY_S * 512 // 675, 128)
    wave = COSINE[entry] * (128 - between) + COSINE[(entry + 1) % TURN] * between
    measures = {
        "weekday": weekday,
        "weekend": np.isin(weekday, (5, 6)),
        "clock_ramp": np.where(since_evening_s <= _RAMP_S, ramp, 0),
        "clock_cosine": (wave + 128) >> 8,
    }
    return {name: np.where(week_s < 0, NO_VALUE, row) for name, row in measures.items()}


OF_TICKS = {"lowpass": Lowpass}
OF_INPUTS = {"temperature": temperature, "clock": clock}
