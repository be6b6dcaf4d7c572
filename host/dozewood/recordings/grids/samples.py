"""Read a table's samples, given what its format knows and what the user says."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dozewood.recordings.grids import axes
from dozewood.recordings.grids.grid import Column, Grid
from dozewood.recordings.grids.timing import Timing, read_timing, time_columns
from dozewood.recordings.options import ReadOptions, named_units_per_g
from dozewood.recordings.recording import Floats
from dozewood.recordings.tables.stamps import SECOND_US
from dozewood.recordings.tables.stream import Cells
from dozewood.recordings.tables.table import fold
from dozewood.recordings.timeline import Block, Clock, Header, Samples
from dozewood_codegen.errors import InputError

_OWNER = r"(subject|participant|person|user|sensor|device) ?(id|name|type)?"
_TEMPERATURE = r"^(?!.*proximal).*(\btemp\b|temperat|\btemp ?[cf]\b)"


@dataclass(frozen=True)
class Known:
    """What a format's own header says of its table."""

    axes: tuple[int, int, int] | None = None
    temperature: int | None = None
    rate_hz: float | None = None
    start_us: float | None = None
    """The first row's stamp, where rows have none."""


def read_grid(grid: Grid, options: ReadOptions, known: Known = Known()) -> Samples:
    """Choose the columns now; read the rows when the blocks are asked for."""
    _check_one_sensor(grid)
    parts = axes.movement_and_gravity([column.name for column in grid.columns])
    if parts and not (options.columns or known.axes):
        x, y, z = parts[0]
        grid, known = _summed(grid, *parts), replace(known, axes=(x, y, z))
    times, xyz = _choose(grid, options, known)
    if known.start_us is not None and not (times and (s := times[0].spelling) and s.has_date):
        times = []
    timing = read_timing(grid, times, options)
    rate_hz = known.rate_hz if timing else known.rate_hz or options.rate_hz
    if timing is None and rate_hz is None:
        raise InputError(
            f"{grid.name}: has no column of times that dozewood can read. Give the samples a "
            "second with --rate, or name the columns with --columns time,x,y,z."
        )
    units = {named_units_per_g(axes.unit_of(column.name) or "") for column in xyz}
    counted = Clock("elapsed" if known.start_us is None else "device")
    header = Header(
        grid.file_format,
        timing.clock if timing else counted,
        rate_hz=rate_hz,
        units_per_g=units.pop() if len(units) == 1 else None,
    )
    period_us = SECOND_US / (rate_hz or 1)
    warmth = _temperature(grid, xyz, times, known)
    return Samples(header, _blocks(grid, timing, xyz, warmth, known.start_us or 0.0, period_us))


def _check_one_sensor(grid: Grid) -> None:
    """Rows of several sensors or people in turn would pass for one fast, restless sensor."""
    for column in grid.columns:
        if re.fullmatch(_OWNER, fold(column.name)):
            numbers = () if column.numbers is None else np.unique(column.numbers)
            if column.distinct_texts + len(numbers) > 1:
                raise InputError(
                    f"{grid.name}: its column {column.title} shows rows of several sensors or "
                    "people. Save one accelerometer's rows to a file."
                )


def _summed(grid: Grid, movement: list[int], gravity: list[int]) -> Grid:
    """The table with gravity added to the columns of movement, as they are streamed."""

    def stream(numbers: Sequence[int], texts: Sequence[int]) -> Iterator[Cells]:
        for cells in grid.stream(sorted({*numbers, *movement, *gravity}), texts):
            pairs = zip(movement, gravity, strict=True)
            sums = {axis: cells.numbers[axis] + cells.numbers[steady] for axis, steady in pairs}
            yield Cells(cells.numbers | sums, cells.texts)

    return replace(grid, stream=stream)


def _choose(grid: Grid, options: ReadOptions, known: Known) -> tuple[list[Column], list[Column]]:
    """The columns of time, and those of x, y and z."""
    names = [column.name for column in grid.columns]
    if chosen := options.column_names():
        indices = [axes.chosen_index(grid.name, names, choice) for choice in chosen[-3:]]
    else:
        indices = list(known.axes or axes.named_axes(grid.name, names) or ())
    if any(index >= len(names) for index in indices):
        raise InputError(f"{grid.name}: has too few columns for its format. Export it again.")
    xyz = [grid.columns[index] for index in indices]
    others = [column for column in grid.columns if column not in xyz]
    numeric = [c for c in others if c.numbers is not None and not c.scale]
    if not xyz and len(numeric) == 3:
        xyz = axes.unnamed_axes(grid.name, numeric)
        others = [column for column in others if column not in xyz]
    times = time_columns(others)
    if chosen and len(chosen) == 4:
        is_none = chosen[0].lower() == "none"
        named = [] if is_none else [grid.columns[axes.chosen_index(grid.name, names, chosen[0])]]
        times = times if named and named[0] in times else named
    if not xyz:
        rest = [c for c in numeric if c not in times and not c.counts_rows]
        xyz = axes.unnamed_axes(grid.name, rest)
    empty = [column.title for column in xyz if column.numbers is None]
    if 0 < len(empty) < 3:
        raise InputError(
            f"{grid.name}: its column {empty[0]} holds no numbers. Export all three axes, or "
            "choose others with --columns."
        )
    if len({*xyz, *times}) < 3 + len(times):
        raise InputError(f"{grid.name}: --columns names one column twice. Give three axes.")
    return times, xyz


def _temperature(grid: Grid, xyz: list[Column], times: list[Column], known: Known) -> Column | None:
    """The column of temperature; of several, the one named like the axes."""
    free = [c for c in grid.columns if c.numbers is not None and c not in xyz + times]
    stated = [column for column in free if column.index == known.temperature]
    found = stated or [column for column in free if re.search(_TEMPERATURE, fold(column.name))]
    place = set(fold(xyz[0].name).split())
    return max(found, key=lambda c: len(place & set(fold(c.name).split())), default=None)


def _blocks(
    grid: Grid,
    timing: Timing | None,
    xyz: list[Column],
    warmth: Column | None,
    start_us: float,
    period_us: float,
) -> Iterator[Block]:
    numbers = [column.index for column in (*xyz, warmth) if column]
    done = 0
    for cells in grid.stream(
        numbers + (timing.numbers if timing else []), timing.texts if timing else []
    ):
        values = np.column_stack([cells.numbers[column.index] for column in xyz])
        if timing:
            stamps_us = timing.stamps_us(cells)
        else:
            stamps_us = start_us + np.arange(done, done + len(values)) * period_us
        done += len(values)
        temperature_c = to_celsius(warmth.name, cells.numbers[warmth.index]) if warmth else None
        yield Block(stamps_us, values, temperature_c)


def to_celsius(name: str, degrees: Floats) -> Floats:
    """From the unit that a column's name states."""
    degrees = np.where(abs(degrees) < 1e6, degrees, np.nan)
    if re.search(r"\b(deg|temp)?f\b|fahrenheit", fold(name)):
        return (degrees - 32) / 1.8
    return degrees - 273.15 if re.search(r"\bk\b|kelvin", fold(name)) else degrees
