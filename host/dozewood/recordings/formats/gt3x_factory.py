"""The factory's calibrations, which a CentrePoint watch stores beside its uncorrected readings."""

import json
import struct
from dataclasses import dataclass

import numpy as np

from dozewood.recordings.recording import Floats
from dozewood.recordings.sources import ByteSource
from dozewood.recordings.tables.numbers import to_number
from dozewood.recordings.tables.text import decode
from dozewood_codegen.errors import warn

_NOMINAL_COUNTS_PER_G = 250
_ACCELEROMETERS_THERMOMETER = 1  # 0 is the processor's


@dataclass(frozen=True)
class Correction:
    """Acceleration in g is `(counts - offset) @ matrix`."""

    offset: Floats
    matrix: Floats


@dataclass(frozen=True)
class Thermometer:
    """Degrees Celsius are `reading * slope + intercept`."""

    slope: float
    intercept: float

    def celsius(self, payload: bytes) -> float:
        """From a temperature record, which has a byte for each sensor and then its reading."""
        readings = dict(struct.iter_unpack("<Bh", payload[: len(payload) // 3 * 3]))
        degrees = readings.get(_ACCELEROMETERS_THERMOMETER, np.nan) * self.slope + self.intercept
        return float(degrees) if abs(degrees) < 200 else np.nan


def correction(file: ByteSource | None, rate_hz: float) -> Correction | None:
    """What `calibration.json` leaves to the reader. Each rate has its own coefficients."""
    fields = _fields(file)
    if file is None or fields.get("isCalibrated"):
        return None
    offset = np.array([fields.get(f"offset{axis}_{rate_hz:g}", np.nan) for axis in "XYZ"])
    pairs = [[min(row, column) + max(row, column) for column in "XYZ"] for row in "XYZ"]
    hundredths = [[fields.get(f"sensitivity{p}_{rate_hz:g}", np.nan) for p in row] for row in pairs]
    # A term across two axes is stored as its distance from the nominal sensitivity.
    across = 1 - np.eye(3)
    counts_per_g = np.array(hundredths) / 100 + across * _NOMINAL_COUNTS_PER_G
    is_sound = (abs(counts_per_g / _NOMINAL_COUNTS_PER_G - 1) < 0.5).all()
    if fields.get("calibrationMethod") == 2 and is_sound and np.isfinite(offset).all():
        return Correction(offset, 1 / counts_per_g - across / _NOMINAL_COUNTS_PER_G)
    warn(
        f"{file.name}: is damaged or of an unknown kind, so the factory's calibration is not used."
    )
    return None


def thermometer(file: ByteSource | None) -> Thermometer | None:
    """The line through the two points of `temperature_calibration.json`."""
    fields = _fields(file)
    if fields.get("isCalibrated"):
        return Thermometer(1.0, 0.0)
    names = ("tempLow", "tempHigh", "adxlTempLow", "adxlTempHigh")
    cold_c, warm_c, cold, warm = (fields.get(name, np.nan) for name in names)
    if fields.get("calibrationMethod") != 1 or not abs(warm - cold) > 0:
        return None
    slope = (warm_c - cold_c) / (warm - cold)
    return Thermometer(slope, cold_c - cold * slope)


def _fields(file: ByteSource | None) -> dict[str, float]:
    """The numbers of a JSON object, with 1 and 0 for true and false."""
    try:
        document = json.loads(decode(file.head)) if file else None
    except (ValueError, RecursionError):
        return {}
    items = document.items() if isinstance(document, dict) else ()
    return {k: float(v) if isinstance(v, bool) else to_number(str(v)) for k, v in items}
