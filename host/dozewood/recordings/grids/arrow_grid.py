"""Typed columns, through Arrow: Parquet files, data frames and arrays."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC
from typing import Any

import numpy as np

from dozewood.recordings.grids.grid import PREVIEW_ROWS, Column, Grid, finite
from dozewood.recordings.grids.text_grid import text_column
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.recording import Floats
from dozewood.recordings.tables.numbers import to_numbers
from dozewood.recordings.tables.stamps import DAY_US, SECOND_US
from dozewood.recordings.tables.stream import Cells, arrow_numbers, arrow_texts
from dozewood.recordings.tables.text import check_width
from dozewood.recordings.timeline.clock import Clock
from dozewood.recordings.timeline.numeric_time import Scale
from dozewood_codegen.errors import InputError

_UNITS_US = {"s": SECOND_US, "ms": 1e3, "us": 1.0, "ns": 1e-3}

Batches = Callable[[Sequence[int], int], Iterable[Sequence[Any]]]
"""From column indices and a number of rows, to that many rows of those columns at a time."""


def arrow_grid(name: str, file_format: str, names: Sequence[str], batches: Batches) -> Grid:
    """Look at the first batch. The index of a data frame is a column without a name."""
    check_width(name, len(names))
    first = next(iter(batches(range(len(names)), PREVIEW_ROWS)), None)
    if not first or not len(first[0]):
        raise InputError(f"{name}: holds no rows. Give the raw acceleration.")
    titles = ["" if title.startswith("__index_level_") else title for title in names]
    columns = [_column(index, titles[index], array) for index, array in enumerate(first)]

    def stream(numbers: Sequence[int], texts: Sequence[int]) -> Iterator[Cells]:
        wanted = sorted({*numbers, *texts})
        for batch in batches(wanted, 1 << 17):
            arrays = dict(zip(wanted, batch, strict=True))
            yield Cells(
                {index: _numbers(arrays[index]) for index in numbers},
                {index: arrow_texts(_text(arrays[index]).cast("binary")) for index in texts},
            )

    return Grid(name, file_format, columns, stream)


def _column(index: int, name: str, array: Any) -> Column:
    import pyarrow as pa

    kind = array.type.value_type if pa.types.is_dictionary(array.type) else array.type
    if pa.types.is_date(kind) or pa.types.is_time(kind) or "string" in str(kind)[:12]:
        return text_column(index, name, [cell or "" for cell in _text(array).to_pylist()])
    scale = None
    if pa.types.is_timestamp(kind):
        zone = ReadOptions(timezone=kind.tz).zone()
        clock = Clock("utc", UTC if kind.tz == "UTC" else zone) if zone else Clock("local")
        scale = Scale(_UNITS_US[kind.unit], clock)
    elif pa.types.is_duration(kind):
        scale = Scale(_UNITS_US[kind.unit], Clock("elapsed", wrap_us=DAY_US))
    elif not (pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)):
        return Column(index, name)
    return Column(index, name, finite(_numbers(array)), scale=scale)


def _text(array: Any) -> Any:
    return array.cast("string")


def _numbers(array: Any) -> Floats:
    import pyarrow as pa

    if pa.types.is_dictionary(array.type):
        array = array.cast(array.type.value_type)
    if "string" in str(array.type)[:12]:
        return to_numbers([(cell or "").strip() for cell in array.to_pylist()])
    if pa.types.is_timestamp(array.type) or pa.types.is_duration(array.type):
        array = array.cast("int64")
    try:
        return arrow_numbers(array.cast("float64", safe=False))
    except pa.ArrowException:
        return np.full(len(array), np.nan)
