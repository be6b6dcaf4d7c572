"""Empatica E4: `ACC.csv`, alone or in its session's zip. Row 1 is the start, row 2 the rate."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dozewood.recordings.grids import Known, read_grid, text_grid
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.sources import ByteSource
from dozewood.recordings.tables import stamps
from dozewood.recordings.tables.numbers import to_number, to_numbers
from dozewood.recordings.tables.stamps import SECOND_US
from dozewood.recordings.tables.text import TextFile, is_text, whole_text
from dozewood.recordings.timeline import Block, Clock, Samples
from dozewood_codegen.errors import InputError, warn

COUNTS_PER_G = 64.0
RANGE_G = 2.0


def read_csv(file: TextFile, options: ReadOptions) -> Samples | None:
    """The start is in UTC."""
    top = [[cell for cell in row if cell] for row in file.rows[:2]]
    if len(top) < 2 or any(len(row) != 3 or len(set(row)) != 1 for row in top):
        return None
    timing = _timing(top[0][0], top[1][0])
    if timing is None:
        return None
    known = Known(axes=(0, 1, 2), start_us=timing[0], rate_hz=timing[1])
    header, blocks = read_grid(text_grid(file, 2), options, known)
    header = replace(header, file_format="Empatica E4", clock=Clock("utc"), device="Empatica E4")
    return Samples(replace(header, units_per_g=COUNTS_PER_G, range_g=RANGE_G), blocks)


def read_session(source: ByteSource, options: ReadOptions) -> Samples | None:
    """A session's acceleration, with the skin temperature of `TEMP.csv`."""
    acceleration = source.members.get("acc.csv")
    if acceleration is None or not is_text(acceleration.head):
        return None
    samples = read_csv(TextFile.sniff(acceleration), options)
    if samples is None or "temp.csv" not in source.members:
        return samples
    return Samples(samples.header, _warmed(samples, source.members["temp.csv"]))


def _timing(start: str, rate: str) -> tuple[float, float] | None:
    """The first row's stamp in microseconds, and the rate."""
    start_us = to_number(start) * SECOND_US
    if stamps.spelling(start):
        start_us = stamps.to_microseconds(stamps.as_texts([start]), None)[0]
    is_sound = 1e15 < start_us < 5e15 and 1 <= to_number(rate) <= 256
    return (start_us, to_number(rate)) if is_sound else None


def _warmed(samples: Samples, source: ByteSource) -> Iterator[Block]:
    try:
        lines = [line.strip() for line in whole_text(source).split("\n") if line]
    except InputError:
        lines = []
    timing = _timing(*lines[:2]) if len(lines) > 2 else None
    if timing is None:
        warn(f"{source.name}: cannot be read, so the recording has no temperature.")
        yield from samples.blocks
        return
    degrees = np.append(to_numbers(lines[2:]), np.nan)
    for block in samples.blocks:
        rows = np.floor((block.stamps_us - timing[0]) * timing[1] / SECOND_US + 1e-6)
        yield replace(block, temperature_c=degrees[rows.clip(-1, len(degrees) - 1).astype(int)])
