"""Activity counts from raw acceleration: ActiGraph's, and zero crossings."""

import numpy as np
from scipy.signal import butter, lfilter, lfilter_zi

from dozewood.heuristics.grid import Block
from dozewood.recordings.recording import Floats
from dozewood_codegen.features import EPOCH_S

# Neishabouri et al., Scientific Reports 12:11958, 2022.
_COUNT_HZ = 30
_NUMERATOR = (
    -0.009341062898525,
    -0.025470289659360,
    -0.004235264826105,
    0.044152415456420,
    0.036493718347760,
    -0.011893961934740,
    -0.022917390623150,
    -0.006788163862310,
)
_DENOMINATOR = (
    1.0,
    -3.63367395910957,
    5.03689812757486,
    -3.09612247819666,
    0.50620507633883,
    0.32421701566682,
    -0.15685485875559,
    0.01949130205890,
)
_GAIN = 17.127403846153843
_DEAD_BAND, _CEILING = 4, 128

# GGIR's defaults, which imitate the Motionlogger that Cole and Sadeh used.
_CROSSING_BAND_HZ = (0.25, 3.0)
_CROSSING_ORDER = 2
_CROSSING_DEAD_BAND_G = 0.01


class _Filter:
    """Carries its state from block to block. It starts at rest, or settled on the first sample."""

    def __init__(self, numerator: Floats, denominator: Floats, settled: bool = True) -> None:
        self._coefficients = numerator, denominator
        self._unit_state = lfilter_zi(numerator, denominator) * settled
        self._state: Floats | None = None

    def __call__(self, values: Floats) -> Floats:
        if self._state is None:
            self._state = values[..., :1] * self._unit_state
        filtered: Floats
        filtered, self._state = lfilter(*self._coefficients, values, zi=self._state)
        return filtered


class ActigraphCounts:
    """Call it on each block of an unbroken run, for counts by epoch, second and axis."""

    def __init__(self, rate_hz: int, axes: slice = slice(3)) -> None:
        self._axes = axes
        self._up = 1 if rate_hz % _COUNT_HZ == 0 else 3
        self._down = rate_hz * self._up // _COUNT_HZ
        gain, pole = 3 * np.pi / (np.pi + 6), (np.pi - 6) / (np.pi + 6)
        self._low_pass = _Filter(np.array([gain, gain]), np.array([1, pole]), settled=False)
        self._band_pass = _Filter(np.array(_NUMERATOR), np.array(_DENOMINATOR))

    def __call__(self, block: Block) -> Floats:
        values = block.acceleration_g[self._axes]
        if self._up > 1:
            stuffed = np.zeros((len(values), values.shape[1] * self._up))
            stuffed[:, :: self._up] = values
            values = self._low_pass(stuffed)
        size = np.abs(_GAIN * self._band_pass(values[:, :: self._down].round(3)))
        steps = np.where(size < _DEAD_BAND, 0, np.floor(np.minimum(size, _CEILING)))
        tenths = steps.reshape(len(values), -1, EPOCH_S, 10, 3).sum(axis=4) // 3
        seconds: Floats = tenths.sum(axis=3)
        return np.moveaxis(seconds, 0, -1)


class ZeroCrossings:
    """Call it on each block of an unbroken run, for each epoch's crossings on the y axis."""

    def __init__(self, rate_hz: int) -> None:
        self._band_pass = _Filter(*butter(_CROSSING_ORDER, _CROSSING_BAND_HZ, "band", fs=rate_hz))
        self._was_below = False

    def __call__(self, block: Block) -> Floats:
        below = self._band_pass(block.acceleration_g[1]) <= -_CROSSING_DEAD_BAND_G
        crossings = np.diff(below, prepend=self._was_below)
        self._was_below = bool(below[-1])
        counts: Floats = crossings.reshape(block.has_data.shape).sum(axis=1, dtype=np.float64)
        return counts
