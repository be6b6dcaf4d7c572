"""Stream chosen columns of a large text table, through Arrow's parser wherever rows are clean."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dozewood.recordings.recording import Floats
from dozewood.recordings.tables.numbers import is_number, to_numbers, to_reading
from dozewood.recordings.tables.stamps import MAX_STAMP_BYTES, Texts, as_texts, spelling
from dozewood.recordings.tables.text import AM_PM_GAP, BLOCK_BYTES, SPACES, TextFile, split, tidy
from dozewood_codegen.errors import InputError

MAX_IDLE_BYTES = 16 << 20
PART_BYTES = 1 << 17


@dataclass(frozen=True)
class Cells:
    """Some consecutive rows, by column index. What is no number is NaN."""

    numbers: dict[int, Floats]
    texts: dict[int, Texts]


def stream_cells(
    file: TextFile,
    first_row: int,
    widths: tuple[int, int],
    numbers: Sequence[int],
    texts: Sequence[int],
    grouping: dict[int, str],
) -> Iterator[Cells]:
    """The rows from `first_row` on, without the empty ones. `widths` are the usual and the most."""
    width, most = widths
    is_plain = not any(grouping.values()) and max([*numbers, *texts]) < width
    decimal_marks = [".", ","] if is_plain else []
    separator = file.separator

    def quickly(block: bytes) -> Cells | None:
        for mark in decimal_marks:
            if cells := _parse_clean(block, separator, mark, width, numbers, texts):
                decimal_marks.sort(key=lambda other: other != mark)
                return cells
        return None

    def carefully(block: bytes) -> Cells:
        rows = _split_rows(tidy(block), separator, most)
        columns = {i: [row[i] for row in rows] for i in (*numbers, *texts)}
        return Cells(
            {i: to_numbers(columns[i], grouping.get(i, ""), to_reading) for i in numbers},
            {i: as_texts(columns[i]) for i in texts},
        )

    idle_bytes = 0
    for block in file.blocks(first_row):
        block = _single_spaced(tidy(block)) if separator == SPACES else block
        whole = quickly(block)
        # One odd row costs its own small part the slow way, and not the whole block.
        parts = [whole] if whole else [quickly(part) or carefully(part) for part in _parts(block)]
        # A block may have shrunk to nothing from line ends or zero bytes alone.
        idle_bytes = 0 if any(map(_is_readable, parts)) else idle_bytes + BLOCK_BYTES
        if idle_bytes > MAX_IDLE_BYTES:
            raise InputError(
                f"{file.source.name}: has over {MAX_IDLE_BYTES >> 20} MiB on end without a "
                "readable row. Cut that part off, or export the file again."
            )
        yield from parts


def _is_readable(cells: Cells) -> bool:
    times = (cell.decode("latin-1") for column in cells.texts.values() for cell in column[:5])
    return any(np.isfinite(c).any() for c in cells.numbers.values()) or any(map(spelling, times))


def _parts(block: bytes) -> Iterator[bytes]:
    first = 0
    while first < len(block):
        stop = block.find(b"\n", first + PART_BYTES) + 1 or len(block)
        yield block[first:stop]
        first = stop


def _single_spaced(block: bytes) -> bytes:
    block = block.replace(b"\t", b" ")
    while b"  " in block:
        block = block.replace(b"  ", b" ")
    if b"M" in block:
        block = re.sub(AM_PM_GAP.encode(), b"", block)
    return block.replace(b"\n ", b"\n").replace(b" \n", b"\n").lstrip(b" ")


def _split_rows(block: bytes, separator: str, width: int) -> list[list[str]]:
    """Rows of `width` cells. One with more numbers, as when lines run together, comes out blank."""
    rows = []
    for line in block.decode(errors="replace").replace("\x00", "").split("\n"):
        row = split(line, separator)
        if any(row) and not line.startswith(("#", "```")):
            is_spoilt = len(row) > width and any(map(is_number, row[width:]))
            rows.append([""] * width if is_spoilt else row + [""] * (width - len(row)))
    return rows


def _parse_clean(
    block: bytes,
    separator: str,
    decimal_mark: str,
    width: int,
    numbers: Sequence[int],
    texts: Sequence[int],
) -> Cells | None:
    """None if any row needs a closer look."""
    import pyarrow as pa
    from pyarrow import csv

    types = {str(i): pa.float64() for i in numbers} | {str(i): pa.binary() for i in texts}
    try:
        table = csv.read_csv(
            pa.py_buffer(block),
            csv.ReadOptions(column_names=[str(i) for i in range(width)]),
            csv.ParseOptions(delimiter=separator),
            csv.ConvertOptions(
                column_types=types, include_columns=list(types), decimal_point=decimal_mark
            ),
        )
    except pa.ArrowInvalid:
        return None
    swallowed_lines = b'"' in block and table.num_rows != _line_count(block)
    bare_row = separator.encode() * (width - 1) + b"\n"
    has_nulls = any(column.null_count for column in table.columns)
    has_bare_rows = has_nulls and bare_row in block.replace(b"\r", b"\n")
    if swallowed_lines or has_bare_rows or not table.num_rows:
        return None
    return Cells(
        {i: arrow_numbers(table[str(i)]) for i in numbers},
        {i: arrow_texts(table[str(i)]) for i in texts},
    )


def _line_count(block: bytes) -> int:
    characters = np.frombuffer(block, np.uint8)
    ends = (characters == ord("\n")) | (characters == ord("\r"))
    return int(np.count_nonzero(ends[1:] & ~ends[:-1]))


# These two read Arrow's buffers themselves, because its `to_numpy` imports pandas.


def arrow_numbers(column: Any) -> Floats:
    """An Arrow column of float64, with NaN for null."""
    array = column.combine_chunks() if hasattr(column, "chunks") else column
    validity, data = array.buffers()
    part = slice(array.offset, array.offset + len(array))
    values = np.frombuffer(data, np.float64, part.stop)[part]
    if not array.null_count:
        return values
    valid = np.unpackbits(np.frombuffer(validity, np.uint8), bitorder="little")[part]
    return np.where(valid, values, np.nan)


def arrow_texts(column: Any) -> Texts:
    """An Arrow column of bytes, with nothing for a cell too long to be a time."""
    array = column.combine_chunks() if hasattr(column, "chunks") else column
    _, offset_bytes, data = array.buffers()
    offsets = np.frombuffer(offset_bytes, np.int32, array.offset + len(array) + 1)[array.offset :]
    characters = np.frombuffer(data or b"", np.uint8)
    lengths = np.diff(offsets)
    lengths[lengths > MAX_STAMP_BYTES] = 0
    width = max(1, int(lengths.max(initial=0)))
    if (lengths == width).all():
        return characters[offsets[0] : offsets[-1]].view(f"S{width}")
    padded = np.append(characters, np.zeros(width, np.uint8))
    cells = np.lib.stride_tricks.sliding_window_view(padded, width)[offsets[:-1]]
    cells *= np.arange(width, dtype=np.uint8) < lengths[:, None].astype(np.uint8)
    return cells.view(f"S{width}").ravel()
