"""The run-length-coded NumPy files of the ICHI14 data set (Borazio et al. 2014)."""

import warnings
from collections.abc import Iterator
from datetime import datetime, timedelta
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dozewood.recordings.labels.hypnogram import UNSCORED, Hypnogram
from dozewood.recordings.recording import MAX_DAYS, Chunk, Floats, Recording
from dozewood.recordings.sources import ByteSource
from dozewood_codegen.errors import InputError

FIELDS = {"t", "d", "x", "y", "z", "gt"}
RATE_HZ = 100.0
ZERO_COUNT = 128
COUNTS_PER_G = 32

# By `gt`. The publisher calls 7 movement, but 5 and 7 together match the clinic's REM minutes.
STAGE_OF_CODE = np.array([UNSCORED, "n3", "n2", "n1", UNSCORED, "rem", "wake", "rem"])

# Rows are stamped up to 0.35 s off their length. A longer wait for the next row is a hole.
MAX_SLACK_S = 1.0
ROWS_PER_CHUNK = 2048  # of at most 255 samples


def map_array(source: ByteSource) -> NDArray[Any]:
    """Mapped and not loaded, so that a damaged header cannot claim much memory."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of headers that Python 2 wrote, as ICHI14's were
            return np.lib.format.open_memmap(source.path(), "r")
    except (
        ValueError,
        OSError,
        EOFError,
        SyntaxError,
        TypeError,
        OverflowError,
        TokenError,
    ) as error:
        raise InputError(
            f"{source.name}: is cut short or no NumPy array of numbers. Download the file again."
        ) from error


def load_rows(source: ByteSource) -> NDArray[Any]:
    """A night's rows."""
    rows = map_array(source)
    names = rows.dtype.names or ()
    if not FIELDS.issubset(names) or any(rows.dtype[name].kind not in "iuf" for name in FIELDS):
        raise InputError(f"{source.name}: lacks ICHI14's fields t, d, x, y, z, gt. Check the file.")
    return np.array(rows)


def asleep_and_scored(rows: NDArray[Any]) -> tuple[int, int]:
    """How many samples were scored as sleep, and how many at all."""
    stages = np.where(np.isin(rows["gt"], range(len(STAGE_OF_CODE))), rows["gt"], 0).astype(int)
    samples = np.bincount(stages.ravel(), rows["d"].ravel(), len(STAGE_OF_CODE))
    scored = samples[STAGE_OF_CODE != UNSCORED].sum()
    return int(scored - samples[STAGE_OF_CODE == "wake"].sum()), int(scored)


def to_recording(name: str, rows: NDArray[Any]) -> Recording:
    """Spread each row's run of samples evenly up to the next row's time."""
    times, lengths = _row_times(name, rows)
    runs = rows["d"].astype(np.intp)
    periods = lengths / runs
    values = (np.column_stack([rows[axis] for axis in "xyz"]) - float(ZERO_COUNT)) / COUNTS_PER_G

    def chunks() -> Iterator[Chunk]:
        for first in range(0, len(rows), ROWS_PER_CHUNK):
            part = slice(first, first + ROWS_PER_CHUNK)
            run = runs[part]
            place = np.arange(run.sum()) - np.repeat(np.cumsum(run) - run, run)
            sample_times = np.repeat(times[part], run) + place * np.repeat(periods[part], run)
            yield Chunk(sample_times, np.repeat(values[part], run, axis=0))

    return Recording(
        name=name,
        sample_rate_hz=RATE_HZ,
        start=datetime.min + timedelta(milliseconds=round((rows["t"][0] - 1) * 86_400_000)),
        range_g=ZERO_COUNT / COUNTS_PER_G,
        sample_count=int(runs.sum()),
        duration_s=float(times[-1] + lengths[-1]),
        chunks=chunks,
        file_format="ICHI14",
        device="HedgeHog",
    )


def to_hypnogram(name: str, rows: NDArray[Any]) -> Hypnogram:
    """The rows' own labels, timed from the first sample."""
    times, lengths = _row_times(name, rows)
    if not np.isin(rows["gt"], range(len(STAGE_OF_CODE))).all():
        raise InputError(f"{name}: holds a stage code outside 0 to 7. Download the file again.")
    return Hypnogram.from_samples(times, times + lengths, STAGE_OF_CODE[rows["gt"].astype(int)])


def _row_times(name: str, rows: NDArray[Any]) -> tuple[Floats, Floats]:
    """Each row's start and length in seconds. `t` is in days since 0001-01-01, plus one."""
    days = rows["t"]
    sound = (
        rows.ndim == 1
        and len(rows) > 0
        and all(rows.dtype[field].kind in "iu" for field in "dxyz")
        and ((rows["d"] > 0) & (rows["d"] < 256)).all()
        and 1 <= days[0] < datetime.max.toordinal() - MAX_DAYS
        and (days[1:] > days[:-1]).all()
        and days[-1] - days[0] < MAX_DAYS
    )
    if not sound:
        raise InputError(f"{name}: its times or run lengths are damaged. Download the file again.")
    times = (days - days[0]) * 86400.0
    nominal = rows["d"] / RATE_HZ
    until_next = np.diff(times, append=np.inf)
    return times, np.where(until_next > nominal + MAX_SLACK_S, nominal, until_next)
