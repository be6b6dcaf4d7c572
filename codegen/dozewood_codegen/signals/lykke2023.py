"""The thigh paper's 64 features, in the order of its authors' code. docs/thigh.md defines them."""

from collections.abc import Iterable
from itertools import product

from dozewood_codegen.declarations import (
    ONE_G,
    Feature,
    Measure,
    Signal,
    read_earlier,
    read_later,
)
from dozewood_codegen.inputs import MOST_READINGS

STEPS_EPOCHS = (2, 10, 60)
"""The lags and the leads."""
DRIFT_EPOCHS = 31
CLOCK_ONE = 16_384
KEPT_READINGS = MOST_READINGS
"""A standard deviation needs all the temperatures of an epoch."""

SIGNALS = (
    Signal("lowpass"),
    Signal("temperature", inputs=("temperature",)),
    Signal("clock", inputs=("clock",)),
)


def _filtered(name: str, unit: str, scale: int, meaning: str) -> Measure:
    return Measure(name, "lowpass", unit, scale, meaning, buffered=True)


def _of_axes(statistic: str, unit: str, scale: int, meaning: str) -> tuple[Measure, ...]:
    return tuple(_filtered(f"low_{axis}_{statistic}", unit, scale, meaning) for axis in "xyz")


def _now(*measures: Measure) -> tuple[Feature, ...]:
    return tuple(read_later(measure, 0) for measure in measures)


def _lags(measures: Iterable[Measure]) -> tuple[Feature, ...]:
    return tuple(read_earlier(*each) for each in product(measures, STEPS_EPOCHS))


def _leads(measures: Iterable[Measure]) -> tuple[Feature, ...]:
    return tuple(read_later(*each) for each in product(measures, STEPS_EPOCHS))


_INCLINATION = _filtered("low_incl", "degree", 128, "angle between the mean and the y axis")
_THETA = _filtered("low_theta", "degree", 128, "angle between the mean and the plane of x and y")
_DEVIATIONS = _of_axes("sd", "g", ONE_G, "standard deviation")
_DRIFTS = _of_axes("drift", "g", ONE_G, "standard deviation of the last 31 epochs' first values")
_WARMTH = Measure("temp_mean", "temperature", "°C", 100, "mean")

ALL = (
    *_now(
        Measure("clock_ramp", "clock", "night", CLOCK_ONE, "0 at 19:00 to 1 at 10:00, else 0"),
        Measure("weekday", "clock", "day", 1, "of 12 hours ago; Monday is 1"),
        Measure("weekend", "clock", "truth", 1, "whether that is Friday or Saturday"),
        _INCLINATION,
        _THETA,
        *_of_axes("mean", "g", ONE_G, "mean"),
        *_DEVIATIONS,
    ),
    *(read_later(drift, DRIFT_EPOCHS - 1) for drift in _DRIFTS),
    *_now(
        _filtered("low_sd_max", "g", ONE_G, "greatest of the three standard deviations"),
        _WARMTH,
        Measure("temp_sd", "temperature", "°C", 400, "standard deviation"),
        Measure("clock_cosine", "clock", "amplitude", CLOCK_ONE, "a day's wave, highest at 21:00"),
    ),
    *(each for own in (_WARMTH, _THETA, _INCLINATION) for each in _lags([own]) + _leads([own])),
    *_lags(_DEVIATIONS),
    *_leads(_DEVIATIONS),
    *_now(
        _filtered("low_norm", "g", ONE_G, "length of the mean"),
        *_of_axes("crossings", "Hz", 60, "crossings of zero"),
        *_of_axes("skewness", "ratio", 1024, "skewness"),
        *_of_axes("kurtosis", "ratio", 32, "kurtosis, which is 3 for a normal distribution"),
    ),
)
MOVEMENT, TEMPERATURE, CLOCK = (
    tuple(feature for feature in ALL if feature.measure.signal == signal.name) for signal in SIGNALS
)

_SOONER = (read_later(each.measure, epochs) for each in ALL for epochs in range(each.ahead))
"""What `--delay` puts in the place of a lead."""
FEATURES = tuple(dict.fromkeys((*ALL, *_SOONER)))
