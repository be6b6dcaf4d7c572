"""Parquet and NumPy files, and what Python users pass: arrays, dictionaries and data frames."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from dozewood.recordings.formats import ichi14
from dozewood.recordings.grids import read_grid
from dozewood.recordings.grids.arrow_grid import arrow_grid
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.recording import Recording
from dozewood.recordings.sources import ByteSource
from dozewood.recordings.tables.text import check_width
from dozewood.recordings.timeline import Samples
from dozewood_codegen.errors import InputError, warn


def read_parquet(source: ByteSource, options: ReadOptions) -> Samples | None:
    """Only the columns in use are unpacked, a batch at a time."""
    if not source.head.startswith(b"PAR1"):
        return None
    import pyarrow as pa
    from pyarrow import parquet

    damage = (pa.ArrowException, OSError, ValueError)
    damaged = InputError(
        f"{source.name}: is a Parquet file that is cut short or damaged. Copy it again."
    )
    try:
        file = parquet.ParquetFile(source.path(), buffer_size=1 << 20, pre_buffer=False)
        names = file.schema_arrow.names
    except damage as error:
        raise damaged from error

    def batches(indices: Sequence[int], rows: int) -> Iterator[list[Any]]:
        wanted = [names[index] for index in indices]
        for group in range(file.num_row_groups):
            try:
                for batch in file.iter_batches(rows, [group], wanted):
                    batch.validate(full=True)
                    yield [batch.column(name) for name in wanted]
            except (*damage, KeyError) as error:
                if file.num_row_groups == 1 or len(wanted) == len(names) > 4:
                    raise damaged from error
                warn(f"{source.name}: left out row group {group + 1}, which is damaged.")

    return read_grid(arrow_grid(source.name, "Parquet", names, batches), options)


def read_npy(source: ByteSource, options: ReadOptions) -> Samples | Recording | None:
    """An ICHI14 night, or any array that `read_object` takes."""
    if not source.head.startswith(b"\x93NUMPY"):
        return None
    rows = ichi14.map_array(source)
    if {"t", "d"}.issubset(rows.dtype.names or ()):
        return ichi14.to_recording(source.name, ichi14.load_rows(source))
    return read_object(source.name, "NumPy", rows, options)


def read_object(name: str, file_format: str, data: Any, options: ReadOptions) -> Samples:
    """Rows of x, y, z with or without a time, a pair of times and such rows, or named columns."""
    import pyarrow as pa

    try:
        names, columns = _columns(name, data)
        if len(set(map(len, columns))) > 1:
            raise InputError(f"{name}: the arrays differ in length. Pass one entry a sample.")
    except InputError:
        raise
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise _unusable(name) from error

    def batches(indices: Sequence[int], rows: int) -> Iterator[list[Any]]:
        for first in range(0, len(columns[0]) if columns else 0, rows):
            try:
                yield [_to_arrow(columns[index][first : first + rows]) for index in indices]
            except (pa.ArrowException, TypeError, ValueError) as error:
                raise _unusable(name) from error

    return read_grid(arrow_grid(name, file_format, names, batches), options)


def _columns(name: str, data: Any) -> tuple[list[str], list[Any]]:
    import pyarrow as pa

    if isinstance(data, Mapping):
        return [str(key) for key in data], [np.asarray(column) for column in data.values()]
    if hasattr(data, "columns"):
        is_pandas = hasattr(data, "iloc")
        table = pa.Table.from_pandas(data.rename(columns=str)) if is_pandas else pa.table(data)
        return table.column_names, table.columns
    if isinstance(data, tuple) and len(data) == 2 and np.ndim(data[1]) == 2:
        names, columns = _columns(name, np.asarray(data[1]))
        names = ["x", "y", "z"] if len(names) == 3 else names
        return ["time", *names], [np.asarray(data[0]), *columns]
    array = np.asarray(data)
    if array.dtype.names and array.ndim == 1:
        return list(array.dtype.names), [array[field] for field in array.dtype.names]
    if array.ndim != 2:
        raise _unusable(name)
    if array.shape[0] in (3, 4) and array.shape[1] > 10:
        array = array.T
    check_width(name, array.shape[1])
    return [""] * array.shape[1], list(array.T)


def _to_arrow(column: Any) -> Any:
    import pyarrow as pa

    if isinstance(column, np.ndarray):
        return pa.array(column.astype(column.dtype.newbyteorder("=")))
    return column.combine_chunks()


def _unusable(name: str) -> InputError:
    return InputError(
        f"{name}: is no table of samples. Pass a path, a DataFrame, an array with rows of x, y, z "
        "or time, x, y, z, or a pair of times and such rows."
    )
