"""A recording: three axes of acceleration in g on one time line, handed out in chunks.

It may carry further inputs, such as heart rate, or have nothing else.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dozewood_codegen.errors import InputError
from dozewood_codegen.inputs import COUNTED, INPUTS

Floats = NDArray[np.float64]

CHUNK_SAMPLES = 1 << 18
MAX_DAYS = 366


@dataclass(frozen=True)
class Chunk:
    """Consecutive samples; never empty. Treat the arrays as read-only."""

    times_s: Floats
    """From the recording's first sample, strictly increasing. A hole is a jump."""
    acceleration_g: Floats
    """One row of x, y, z for each sample; all finite."""
    temperature_c: Floats | None = None
    filled: NDArray[np.bool_] | None = None
    """True where a sleeping sensor's last value is repeated. None when all were measured."""


@dataclass(frozen=True, eq=False)
class Series:
    """One further input's readings; never empty. A dropout is a stretch without any."""

    times_s: Floats
    """From the recording's start, strictly increasing. An interval's is that of its last beat."""
    values: Floats
    """In the input's unit; all finite. A count covers `period_s` from its time."""

    @classmethod
    def tidied(cls, times_s: ArrayLike, values: ArrayLike) -> "Series":
        """In order of time, without what is not finite, and with one reading for each time."""
        times, numbers = np.asarray(times_s, np.float64), np.asarray(values, np.float64)
        if times.ndim != 1 or times.shape != numbers.shape:
            raise InputError("a series' times and values differ in length. Pass one of each.")
        known = np.isfinite(times) & np.isfinite(numbers)
        if not known.any():
            raise InputError("a series has no reading with a time. Leave it out.")
        times, firsts = np.unique(times[known], return_index=True)
        return cls(times, numbers[known][firsts])

    @property
    def period_s(self) -> float:
        """The usual time from one reading to the next."""
        return float(np.median(np.diff(self.times_s))) if len(self.times_s) > 1 else 1.0

    def plausible(self, name: str) -> "Series | None":
        """The readings within the range of this input. Sensors write 0 for a lost pulse."""
        declared = INPUTS[name]
        integers = np.rint(self.values * declared.scale)
        keep = (integers >= declared.least) & (integers <= declared.most)
        return Series(self.times_s[keep], self.values[keep]) if keep.any() else None


def without_samples_error(name: str, inputs: Iterable[str]) -> InputError:
    """For a recording of these inputs alone, where raw acceleration is needed."""
    meanings = (INPUTS["counts" if each in COUNTED else each].meaning for each in inputs)
    return InputError(
        f"{name}: holds {' and '.join(dict.fromkeys(meanings))}, not raw acceleration. Export the "
        "raw data, or choose a model or recipe that reads what it holds."
    )


@dataclass(frozen=True)
class Recording:
    """Raw acceleration and further inputs, as `read` returns them."""

    name: str
    sample_rate_hz: float
    """The nominal rate. The samples' own times are what counts."""
    start: datetime | None
    """The first sample's time, with a zone where one is known."""
    range_g: float | None
    """The sensor's full scale, where the file states or shows it."""
    sample_count: int
    """How many samples `chunks` yields, filled ones included."""
    duration_s: float
    """From the first sample to one period after the last."""
    chunks: Callable[[], Iterator[Chunk]] = field(repr=False, compare=False)
    """Call it for the samples in order, as often as needed."""
    file_format: str = "arrays"
    device: str | None = None
    """The maker's name for the model. Never a serial number or a field about the wearer."""
    first_time_s: float = 0.0
    """The first sample's time in a file of elapsed seconds, which its labels may share."""
    series: Mapping[str, Series] = field(default_factory=dict, repr=False, compare=False)
    """Further inputs, by the names in `dozewood_codegen.inputs`."""

    @classmethod
    def from_series(
        cls,
        series: Mapping[str, Series],
        *,
        name: str = "series",
        start: datetime | None = None,
        file_format: str = "series",
    ) -> "Recording":
        """A recording with no raw acceleration: no samples, and a rate of 0."""
        if not series or not set(series) <= set(INPUTS) - {"clock"}:
            names = ", ".join(each for each in INPUTS if each != "clock")
            raise InputError(f"{name}: needs a series, named as one of {names}. Pass one.")
        duration_s = max(float(each.times_s[-1]) + each.period_s for each in series.values())
        if not duration_s <= MAX_DAYS * 86400:
            raise InputError(
                f"{name}: its readings span over {MAX_DAYS} days. Correct their times, or split it."
            )
        return cls(
            name, 0.0, start, None, 0, duration_s, lambda: iter(()), file_format, series=series
        )

    @classmethod
    def from_arrays(
        cls,
        times_s: ArrayLike | None,
        acceleration_g: ArrayLike,
        sample_rate_hz: float,
        *,
        name: str = "arrays",
        start: datetime | None = None,
        range_g: float | None = None,
        temperature_c: ArrayLike | None = None,
    ) -> "Recording":
        """Wrap clean samples as they are. Without times, they are evenly spaced."""
        values = np.asarray(acceleration_g)
        if values.ndim != 2 or values.shape[1] != 3 or not len(values) or not sample_rate_hz > 0:
            raise InputError(f"{name}: needs rows of x, y, z and a positive rate. Pass both.")
        even = np.arange(len(values)) / sample_rate_hz if times_s is None else times_s
        times = np.asarray(even, np.float64)
        warmth = None if temperature_c is None else np.asarray(temperature_c, np.float64)
        if any(column.shape != (len(values),) for column in (times, warmth) if column is not None):
            raise InputError(f"{name}: the arrays differ in length. Pass one entry a sample.")
        times = times - times[0]
        in_order = (np.diff(times) > 0).all() and times[-1] <= MAX_DAYS * 86400
        if not (in_order and np.isfinite(values).all()):
            raise InputError(
                f"{name}: times must rise, over at most {MAX_DAYS} days, and values be finite. "
                "Pass the arrays to dozewood.read, which repairs them."
            )

        def chunks() -> Iterator[Chunk]:
            for first in range(0, len(times), CHUNK_SAMPLES):
                part = slice(first, first + CHUNK_SAMPLES)
                yield Chunk(
                    times[part],
                    np.asarray(values[part], np.float64),
                    None if warmth is None else warmth[part],
                )

        duration_s = float(times[-1]) + 1 / sample_rate_hz
        return cls(name, float(sample_rate_hz), start, range_g, len(times), duration_s, chunks)
