"""Make a Recording: read a format's blocks once into a spool, then order them there."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dozewood.recordings.options import MAX_RATE_HZ, MIN_RATE_HZ, ReadOptions
from dozewood.recordings.recording import Chunk, Floats, Recording
from dozewood.recordings.tables.stamps import SECOND_US
from dozewood.recordings.timeline import ordering
from dozewood.recordings.timeline.blocks import LEAST_CODE_G, Block, coded_as_missing, sound_blocks
from dozewood.recordings.timeline.clock import Clock
from dozewood.recordings.timeline.gravity import Survey
from dozewood.recordings.timeline.ordering import Stamps, Stretch
from dozewood.recordings.timeline.rate import nominal_rate, typical_step
from dozewood.recordings.timeline.spool import Spool, Ticket
from dozewood_codegen.errors import InputError, warn

# Stamps this near the nominal grid lie on it, so that rounding to milliseconds changes nothing.
SNAP_US = 1010
OPENING_S = 10  # of samples, which tell a second recording from a copy of the first


@dataclass(frozen=True)
class Header:
    """What a format knows besides its samples."""

    file_format: str
    clock: Clock
    rate_hz: float | None = None
    units_per_g: float | None = None
    units_are_sure: bool = False
    """True where the format fixes the unit. Otherwise gravity must confirm it."""
    range_g: float | None = None
    device: str | None = None


class Samples(NamedTuple):
    """What a format hands over. The blocks are gone through once."""

    header: Header
    blocks: Iterable[Block]


@dataclass(frozen=True)
class _Stored:
    """A block in the spool."""

    count: int
    stamps: Ticket
    values: Ticket
    temperature: Ticket | None
    filled: Ticket | None


@dataclass(frozen=True)
class _Piece:
    """Rows of one block, in order of time. `rows` is None for all of them."""

    block: _Stored
    rows: Ticket | None
    stamps: Ticket
    first_us: int
    last_us: int


class _Store:
    """A file's sound rows, and what was learnt while storing them."""

    def __init__(self, name: str, blocks: Iterable[Block], notes: list[str]) -> None:
        self.name = name
        self.spool = Spool(name)
        self.survey = Survey()
        self.blocks: list[_Stored] = []
        self.steps_us: list[float] = []
        self.direction = 0
        for block in sound_blocks(name, blocks, notes):
            stamps = np.rint(block.stamps_us).astype(np.int64)
            self.survey.add(block.values)
            self.direction += int(np.sign(np.diff(stamps)).sum())
            for first in range(0, len(stamps), 1 << 17):
                if step := typical_step(stamps[first : first + (1 << 15)]):
                    self.steps_us.append(step)
            optional = (block.temperature_c, block.filled)
            temperature, filled = (None if a is None else self.spool.put(a) for a in optional)
            tickets = self.spool.put_steps(stamps), self.spool.put_values(block.values)
            self.blocks.append(_Stored(len(block), *tickets, temperature, filled))

    def block(self, stored: _Stored) -> Block:
        """One block as it was stored."""
        optional = (stored.temperature, stored.filled)
        temperature, filled = (None if t is None else self.spool.get(t) for t in optional)
        stamps = self.spool.get_steps(stored.stamps).astype(np.float64)
        return Block(stamps, self.spool.get_values(stored.values), temperature, filled)

    def first_rows(self, stretch: Stretch, count: int) -> set[tuple[float, ...]]:
        """The stamp and values of each row that a stretch opens with."""
        opening = replace(stretch, stop=min(stretch.stop, stretch.first + count))
        rows: set[tuple[float, ...]] = set()
        for index, first, stop, _ in _parts(self.blocks, [opening]):
            block = self.block(self.blocks[index])[first:stop]
            rows.update(map(tuple, np.column_stack([block.stamps_us, block.values]).tolist()))
        return rows

    def reversed(self) -> Iterator[Block]:
        """All rows, last first."""
        for stored in self.blocks[::-1]:
            yield self.block(stored)[::-1]


def assemble(name: str, samples: Samples, options: ReadOptions) -> Recording:
    """Check, order and keep the samples. Memory stays level however long the recording is."""
    header = samples.header
    notes: list[str] = []
    with np.errstate(all="ignore"):  # a number that overflows makes its row unreadable
        store = _Store(name, samples.blocks, notes)
    if store.direction < -2:  # the newest row is first
        store = _Store(name, store.reversed(), notes)
    units_per_g = header.units_per_g or 1.0
    if not header.units_are_sure:
        units_per_g = store.survey.units_per_g(name, options.units_per_g(), header.units_per_g)
        store = _without_missing_codes(store, units_per_g, notes)
    rate_hz = _rate(name, header, store.steps_us, options)
    for note in notes:  # only now, so that a refusal is the only message
        warn(note)

    stretches: list[Stretch] = []
    for stored in store.blocks:
        ordering.add_stretches(name, stretches, store.spool.get_steps(stored.stamps))
    stretches = ordering.in_time_order(name, stretches, header.clock, options.zone(), rate_hz)
    if header.clock.kind == "elapsed":
        _check_one_start(store, stretches, rate_hz)
    pieces = list(_pieces(store, stretches, SECOND_US / rate_hz))
    count = sum(piece.stamps.shape[0] for piece in pieces)
    if repeats := sum(map(len, stretches)) - count:
        warn(f"{name}: left out {repeats:,} samples that repeat or go back over earlier times.")

    def chunks() -> Iterator[Chunk]:
        for index in range(len(pieces)):
            yield _chunk(store.spool, pieces, index, rate_hz, units_per_g)

    last_s = _times_s(store.spool, pieces, len(pieces) - 1, rate_hz)[-1]
    origin_us = pieces[0].first_us
    return Recording(
        name=name,
        sample_rate_hz=rate_hz,
        start=header.clock.moment(name, origin_us - stretches[0].correction_us, options.zone()),
        range_g=header.range_g or store.survey.range_g(units_per_g),
        sample_count=count,
        duration_s=round(float(last_s) + 1 / rate_hz, 9),
        chunks=chunks,
        file_format=header.file_format,
        device=header.device,
        first_time_s=origin_us / SECOND_US if header.clock.kind == "elapsed" else 0.0,
    )


def _without_missing_codes(store: _Store, units_per_g: float, notes: list[str]) -> _Store:
    """Only the unit tells whether -999 on one axis is a code, or gravity in mg."""
    if store.survey.peak / units_per_g < LEAST_CODE_G:
        return store
    blocks = map(store.block, store.blocks)
    count = sum(int(coded_as_missing(block, units_per_g).sum()) for block in blocks)
    if not count:
        return store
    notes.append(
        f"{store.name}: left out {count:,} rows in which an axis holds a code for a missing "
        "value, such as -9999."
    )
    blocks = map(store.block, store.blocks)
    return _Store(store.name, (b[~coded_as_missing(b, units_per_g)] for b in blocks), notes)


def _check_one_start(store: _Store, stretches: list[Stretch], rate_hz: float) -> None:
    """Refuse two recordings that each count from the same zero: the pause between is unknown."""
    count = round(OPENING_S * rate_hz)
    first, *others = stretches
    for other in others[:100]:
        starts_alike = other.first_us - first.first_us <= ordering.JUMP_FORWARD_US
        if not starts_alike or min(len(first), len(other)) < count:
            continue
        shared = store.first_rows(first, count) & store.first_rows(other, count)
        if len(shared) < count / 2:
            raise InputError(
                f"{store.name}: its time starts again after {max(first.first, other.first):,} "
                "samples, as when two recordings are joined. Split it there, or give --columns "
                f"none,x,y,z and --rate {rate_hz:g} to read them as one, without a pause."
            )


def _rate(name: str, header: Header, steps_us: list[float], options: ReadOptions) -> float:
    measured = SECOND_US / float(np.median(steps_us)) if steps_us else None
    stated = header.rate_hz
    if stated and measured and not 0.8 < measured / stated < 1.25:
        stated = None  # the rows were thinned or averaged under the old header
    rate_hz = stated or (nominal_rate(measured) if measured else options.rate_hz)
    if rate_hz is None:
        raise InputError(f"{name}: its times do not show a rate. Give it with --rate.")
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"{name}: has {rate_hz:.3g} rows a second, and raw acceleration has {MIN_RATE_HZ:g} "
            f"to {MAX_RATE_HZ:g}. Export the raw data, not counts or means per epoch, or give "
            "--rate if the unit of its times was misread."
        )
    if options.rate_hz and abs(options.rate_hz / rate_hz - 1) > 0.1:
        warn(f"{name}: shows {rate_hz:g} Hz itself, so --rate {options.rate_hz:g} is not used.")
        return rate_hz
    return float(stated or options.rate_hz or rate_hz)


def _pieces(store: _Store, stretches: list[Stretch], period_us: float) -> Iterator[_Piece]:
    """The stretches' rows with times that rise strictly. Where two overlap, the earlier stays."""
    latest_us = np.iinfo(np.int64).min
    visits = groupby(_parts(store.blocks, stretches), key=lambda part: part[0])
    for visit, (index, parts) in enumerate(visits):
        if visit > 10 * len(store.blocks) + 200:
            raise ordering.scattered(store.name)
        stored = store.blocks[index]
        raw = store.spool.get_steps(stored.stamps)
        values = None
        all_rows, all_stamps = [], []
        for _, first, stop, correction_us in parts:
            rows, stamps = np.arange(first, stop), raw[first:stop] + correction_us
            stamps = ordering.without_bursts(stamps, period_us)
            if (stamps[1:] <= stamps[:-1]).any():
                values = store.spool.get_values(stored.values) if values is None else values
                rows, stamps = _untangled(rows, stamps, values, period_us)
            late = int(np.searchsorted(stamps, latest_us, "right"))
            latest_us = max(latest_us, int(stamps[-1]))
            all_rows.append(rows[late:])
            all_stamps.append(stamps[late:])
        rows, stamps = np.concatenate(all_rows), np.concatenate(all_stamps)
        if len(rows):
            whole = np.array_equal(rows, np.arange(stored.count))
            chosen = None if whole else store.spool.put_steps(rows)
            same = np.array_equal(stamps, raw)
            times = stored.stamps if same else store.spool.put_steps(stamps)
            yield _Piece(stored, chosen, times, int(stamps[0]), int(stamps[-1]))


def _parts(blocks: list[_Stored], stretches: list[Stretch]) -> Iterator[tuple[int, int, int, int]]:
    """Each stretch cut at the blocks' edges: block, first row, stop row, correction."""
    edges = np.cumsum([0] + [block.count for block in blocks])
    for stretch in stretches:
        first_block, last_block = edges.searchsorted([stretch.first, stretch.stop - 1], "right") - 1
        for index in range(first_block, last_block + 1):
            first = max(stretch.first - int(edges[index]), 0)
            stop = min(stretch.stop - int(edges[index]), blocks[index].count)
            yield index, first, stop, stretch.correction_us


def _untangled(
    rows: NDArray[np.intp], stamps: Stamps, values: Floats, period_us: float
) -> tuple[NDArray[np.intp], Stamps]:
    order = np.argsort(stamps, kind="stable")
    once = order[~ordering.repeated_rows(stamps[order], values[rows[order]])]
    times = ordering.spread(stamps[once], period_us)
    rising = np.append(True, times[1:] > np.maximum.accumulate(times)[:-1])
    return rows[once][rising], times[rising]


def _times_s(spool: Spool, pieces: list[_Piece], index: int, rate_hz: float) -> Floats:
    stamps = spool.get_steps(pieces[index].stamps)
    times = (stamps - pieces[0].first_us) / SECOND_US
    on_grid = np.rint(times * rate_hz) / rate_hz
    reach_us = min(SNAP_US, SECOND_US / rate_hz / 5)
    before = pieces[index - 1].last_us if index else stamps[0] - SECOND_US
    after = pieces[index + 1].first_us if index + 1 < len(pieces) else stamps[-1] + SECOND_US
    apart = np.diff(stamps, prepend=before, append=after) > 2 * reach_us + 1
    snaps = (abs(on_grid - times) <= reach_us / SECOND_US) & apart[:-1] & apart[1:]
    return np.where(snaps, on_grid, times)


def _chunk(
    spool: Spool, pieces: list[_Piece], index: int, rate_hz: float, units_per_g: float
) -> Chunk:
    piece = pieces[index]
    rows = slice(None) if piece.rows is None else spool.get_steps(piece.rows)
    values = spool.get_values(piece.block.values)[rows]
    temperature, filled = piece.block.temperature, piece.block.filled
    return Chunk(
        _times_s(spool, pieces, index, rate_hz),
        values if units_per_g == 1 else values / units_per_g,
        None if temperature is None else spool.get(temperature)[rows].astype(np.float64),
        None if filled is None else spool.get(filled)[rows],
    )
