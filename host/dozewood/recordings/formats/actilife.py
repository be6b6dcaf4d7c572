"""ActiLife's CSV export: ten lines of banner, then x, y and z with or without times."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np

from dozewood.recordings.grids import Grid, Known, read_grid, text_grid
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.tables import stamps
from dozewood.recordings.tables.numbers import to_number
from dozewood.recordings.tables.stream import Cells
from dozewood.recordings.tables.text import TextFile
from dozewood.recordings.timeline import Clock, Samples
from dozewood_codegen.errors import InputError


def read(file: TextFile, options: ReadOptions) -> Samples | None:
    """The banner gives the rate, the start, and the order of day and month."""
    banner = "\n".join(" ".join(filter(None, row)) for row in file.rows[:14])
    if not re.search("File Created By ActiGraph", banner, re.IGNORECASE):
        return None
    name = file.source.name
    has_epochs = re.search(r"Epoch Period[^\n\d]*[0:]*[1-9]", banner, re.IGNORECASE)
    if has_epochs and "accelerometer x" not in banner.lower():
        raise InputError(
            f"{name}: holds activity counts per epoch, not raw acceleration. Give the .gt3x "
            "file, or export it from ActiLife as raw CSV."
        )
    rate = re.search(r" at (\d+([.,]\d+)?) ?Hz", banner, re.IGNORECASE)
    order = _field(banner, "date format")
    day_first = order.lower().startswith("d") if order else options.day_first
    known = Known(
        rate_hz=(to_number(rate[1]) or None) if rate else None,
        start_us=_start_us(name, banner, order, day_first),
    )
    _check_separator(file)
    grid = text_grid(file)
    if re.match("yy[^y]", order, re.IGNORECASE):
        grid = _with_century(grid)
    header, blocks = read_grid(grid, replace(options, day_first=day_first), known)
    clock = Clock("device") if header.clock.kind == "local" else header.clock
    is_six_g = _field(banner, "Serial Number:").upper().startswith(("NEO", "CLE", "MRA"))
    header = replace(header, file_format="ActiLife CSV", clock=clock, device="ActiGraph")
    return Samples(replace(header, units_per_g=1.0, range_g=6.0 if is_six_g else 8.0), blocks)


def _with_century(grid: Grid) -> Grid:
    """Stamps such as 24/02/01 with their year in full, so that it is not taken for the day."""
    first, *others = grid.columns
    if not first.stamps or not re.match(r"\d\d[-/.] ?\d\d?[-/.] ?\d\d?\b", first.stamps[0]):
        return grid

    def stream(numbers: Sequence[int], texts: Sequence[int]) -> Iterator[Cells]:
        for cells in grid.stream(numbers, texts):
            if first.index in texts:
                cells.texts[first.index] = np.char.add(b"20", cells.texts[first.index])
            yield cells

    in_full = replace(first, stamps=["20" + cell for cell in first.stamps])
    return replace(grid, columns=[in_full, *others], stream=stream)


def _check_separator(file: TextFile) -> None:
    """Without a header, 0,787,0,557,0,462 would pass for six columns in mg."""
    split_numbers = (re.fullmatch(r"(-?\d \d+ ?){3}", " ".join(row)) for row in file.rows[-9:])
    if file.separator == "," and all(split_numbers):
        raise InputError(
            f"{file.source.name}: has commas both as decimal marks and between its cells. "
            "Give the .gt3x file, or export it again with decimal points."
        )


def _field(banner: str, title: str) -> str:
    found = re.search(rf"{title} +(.+?)( at .*| Filter.*)?$", banner, re.IGNORECASE | re.MULTILINE)
    return found[1].strip() if found else ""


def _start_us(name: str, banner: str, order: str, day_first: bool | None) -> float:
    day, time = _field(banner, "Start Date"), _field(banner, "Start Time")
    parts = dict(
        zip(re.findall(r"([dmy])\1*", order.lower()), re.findall(r"\d+", day), strict=False)
    )
    if len(parts) == 3 and (order.lower().startswith("y") or not re.match(r"\d{4}", day)):
        day = (
            f"{parts['y'] if len(parts['y']) > 2 else '20' + parts['y']}-{parts['m']}-{parts['d']}"
        )
    cell = f"{day} {time}"
    start = stamps.parse_moment(
        cell, stamps.settle_day_first(name, [stamps.as_texts([cell])], day_first)
    )
    if start is None:
        raise InputError(
            f"{name}: its banner's start, {cell[:40]!r}, is no date and time in the format that "
            "the banner states. Correct it, or export the file again."
        )
    return (start - stamps.UNIX_EPOCH) / timedelta(microseconds=1)
