"""The CSV of Gulf Coast Data Concepts' loggers: lines behind semicolons, then time and counts."""

import re
from dataclasses import replace
from datetime import timedelta

import numpy as np

from dozewood.recordings.grids import Grid, read_grid, text_grid
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.tables import stamps
from dozewood.recordings.tables.text import TextFile
from dozewood.recordings.timeline import Clock, Samples

X16_COUNTS_PER_G = (1024.0, 2048.0)  # by its firmware, which the banner does not spell out


def read(file: TextFile, options: ReadOptions) -> Samples | None:
    """Its times are seconds after the banner's start."""
    banner = "\n".join(",".join(row) for row in file.rows[:40])
    if not re.match(r";Title,\S*gcdataconcepts", banner):
        return None
    rows = [row[1:] if row[:1] == [";Headers"] else row for row in file.rows]
    grid = text_grid(replace(file, rows=rows))
    header, blocks = read_grid(grid, options)
    header = replace(header, file_format="GCDC CSV", units_per_g=_counts_per_g(banner, grid))
    stated = re.search(r"^;Start_time,([^,\n]+),([^,\n]+)", banner, re.MULTILINE)
    start = stamps.parse_moment(f"{stated[1]} {stated[2]}", None) if stated else None
    if start is None or header.clock.kind != "elapsed":
        return Samples(header, blocks)
    start_us = (start - stamps.UNIX_EPOCH) / timedelta(microseconds=1)
    dated = (replace(block, stamps_us=block.stamps_us + start_us) for block in blocks)
    return Samples(replace(header, clock=Clock("device")), dated)


def _counts_per_g(banner: str, grid: Grid) -> float | None:
    """None leaves it to gravity, or to `--units`."""
    if stated := re.search(r"^;Accel,[\d.]+,([1-9]\d{0,5}),", banner, re.MULTILINE):
        return float(stated[1])
    axes = [column.numbers for column in grid.columns[1:4] if column.numbers is not None]
    if ",X16" not in banner or len(axes) < 3:
        return None
    rows = min(map(len, axes))
    gravity = np.median(np.linalg.norm([axis[:rows] for axis in axes], axis=0))
    return min(X16_COUNTS_PER_G, key=lambda counts: float(abs(gravity / counts - 1)))
