"""The zip or folder that a phone's logger exports: phyphox and Sensor Logger."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, timezone

import numpy as np

from dozewood.recordings.grids import read_grid, text_grid
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.sources import ByteSource
from dozewood.recordings.tables import stamps
from dozewood.recordings.tables.stamps import SECOND_US
from dozewood.recordings.tables.table import Table, parse_table
from dozewood.recordings.tables.text import TextFile, is_text, whole_text
from dozewood.recordings.timeline import Block, Clock, Samples
from dozewood_codegen.errors import InputError

MAX_GRAVITY_AGE_US = SECOND_US / 2


def read_phyphox(source: ByteSource, options: ReadOptions) -> Samples | None:
    """Its time stands still during a pause; `meta/time.csv` gives the clock at each start."""
    members = source.members
    tables = [members[name] for name in ("raw data.csv", "accelerometer.csv") if name in members]
    if not tables or "time.csv" not in members:
        return None
    header, blocks = _table(tables[0], options)
    events = _small_table(members["time.csv"]).with_header(
        "event", "experiment time", "system time"
    )
    starts = events.where([event.upper() == "START" for event in events.column("event")])
    elapsed_us, clock_us = (
        starts.numbers(n) * SECOND_US for n in ("experiment time", "system time")
    )
    header = replace(header, file_format="phyphox")
    if not starts.rows or header.clock.kind != "elapsed":
        return Samples(header, blocks)
    text = starts.column("system time text")[0] if starts.has("system time text") else ""
    zone = timezone(stamps.utc_offset(text)) if text else UTC

    def by_clock(block: Block) -> Block:
        run = (np.searchsorted(elapsed_us, block.stamps_us, "right") - 1).clip(0)
        return replace(block, stamps_us=block.stamps_us + (clock_us - elapsed_us)[run])

    return Samples(replace(header, clock=Clock("utc", zone)), map(by_clock, blocks))


def read_sensor_logger(source: ByteSource, options: ReadOptions) -> Samples | None:
    """Its `Accelerometer.csv` has gravity removed, which another of its files restores."""
    members = {name: m for name, m in source.members.items() if name.endswith(".csv")}
    whole = ("totalacceleration.csv", "accelerometeruncalibrated.csv", "accelerometer.csv")
    name = next((name for name in whole if name in members and len(members[name].head) > 99), None)
    if name is None or b"seconds_elapsed" not in members[name].head[:200]:
        return None
    header, blocks = _table(members[name], options)
    if name == "accelerometer.csv" and "gravity.csv" in members:
        blocks = _with_gravity(iter(blocks), iter(_table(members["gravity.csv"], options).blocks))
    header = replace(header, file_format="Sensor Logger")
    if "metadata.csv" in members and header.clock.kind == "utc":
        metadata = _small_table(members["metadata.csv"]).below(0)
        if metadata.rows and metadata.has("recording timezone"):
            zone = ReadOptions(timezone=metadata.column("recording timezone")[0] or None).zone()
            header = replace(header, clock=Clock("utc", zone or UTC))
    return Samples(header, blocks)


def _table(source: ByteSource, options: ReadOptions) -> Samples:
    if not is_text(source.head):
        raise InputError(f"{source.name}: is empty or damaged. Export the recording again.")
    return read_grid(text_grid(TextFile.sniff(source)), options)


def _small_table(source: ByteSource) -> Table:
    return parse_table(source.name, whole_text(source))


def _with_gravity(movement: Iterator[Block], gravity: Iterator[Block]) -> Iterator[Block]:
    """Add to each sample the nearest of gravity. Where none is near, the sample is unreadable."""
    stamps_us, values = np.array([-np.inf]), np.full((1, 3), np.nan)
    for block in movement:
        until_us = np.median(np.nan_to_num(block.stamps_us[-9:])) if len(block) else -np.inf
        while stamps_us[-1] < until_us + SECOND_US and (more := next(gravity, None)) is not None:
            more = more[np.isfinite(more.stamps_us)]
            stamps_us = np.append(stamps_us, more.stamps_us)
            values = np.concatenate([values, more.values])
        order = np.argsort(stamps_us, kind="stable")
        stamps_us, values = stamps_us[order], values[order]
        nearest = np.searchsorted((stamps_us[1:] + stamps_us[:-1]) / 2, block.stamps_us)
        is_near = abs(stamps_us[nearest] - block.stamps_us) <= MAX_GRAVITY_AGE_US
        yield replace(
            block, values=np.where(is_near[:, None], block.values + values[nearest], np.nan)
        )
        used = max(0, int(np.searchsorted(stamps_us, until_us - SECOND_US)) - 1)
        stamps_us, values = stamps_us[used:], values[used:]
