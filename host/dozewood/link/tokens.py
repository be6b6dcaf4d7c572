"""Pack a feed's pushes into the tokens that device/core/protocol/tokens.c unpacks.

Each changed sample and each push is one row of a table of bytes, so NumPy does all the work.
"""

import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dozewood.features.feed import MOST_PUSHED, Feed, Pushes
from dozewood.features.fixed import Integers
from dozewood.features.readings import Readings
from dozewood_codegen.errors import InputError

_SMALL_DELTA, _TINY_DELTA, _REPEAT, _NEXT_PUSH = 0x80, 0x40, 0x20, 0x10
_BYTE_DELTA, _ABSOLUTE, _PUSH, _INPUT, _UNIT, _FINISH = 0x00, 0x01, 0x02, 0x03, 0x05, 0x06
_MOST_REPEATS = 32

_TOKEN_AT = 2
"""A row is up to two repeat tokens, which cover a push's 64 samples, and then its own token."""
ROW_BYTES = _TOKEN_AT + 7


@dataclass(frozen=True)
class Block:
    """Whole tokens, and how many of the feed's samples have been pushed by their end."""

    data: bytes
    samples_done: int


def encode_feed(feed: Feed, block_bytes: int, with_inputs: bool = False) -> Iterator[Block]:
    """Only a device that takes further inputs knows their token."""
    if with_inputs:
        return _joined(_encode(feed.calls(), block_bytes), block_bytes)
    return _encode(feed.pushes(), block_bytes)


def _encode(calls: Iterable[Pushes | Readings], block_bytes: int) -> Iterator[Block]:
    encoder = _Encoder()
    for call in calls:
        if isinstance(call, Readings):
            for kind, value in zip(call.kinds.tolist(), call.values.tolist(), strict=True):
                yield Block(struct.pack("<BBi", _INPUT, kind, value), encoder.samples_done)
        elif len(call.counts):
            yield from encoder.blocks(call, block_bytes)
    yield Block(bytes([_FINISH]), encoder.samples_done)


def _joined(blocks: Iterable[Block], block_bytes: int) -> Iterator[Block]:
    data, samples_done = b"", 0
    for block in blocks:
        if len(data) + len(block.data) > block_bytes:
            yield Block(data, samples_done)
            data = b""
        data, samples_done = data + block.data, block.samples_done
    yield Block(data, samples_done)


class _Rows:
    def __init__(self, count: int) -> None:
        self.cells = np.zeros((count, ROW_BYTES), np.uint8)
        self.used = np.zeros((count, ROW_BYTES), np.bool_)

    def put(self, rows: Integers, at: int, *columns: Integers | int) -> None:
        """Each column gives one byte, its lowest."""
        for position, column in enumerate(columns, at):
            self.cells[rows, position] = column & 0xFF
        self.used[rows, at : at + len(columns)] = True


class _Encoder:
    """Keeps what the device remembers from one token to the next."""

    def __init__(self) -> None:
        self.samples_done = 0
        self._last = np.zeros((1, 3), np.int16)
        self._count = self._interval_ms = self._now_ms = 0

    def blocks(self, pushes: Pushes, block_bytes: int) -> Iterator[Block]:
        if pushes.counts.max() > MOST_PUSHED:
            raise InputError(f"A fed push holds up to {MOST_PUSHED} samples. Split it.")
        series = np.concatenate([self._last, pushes.samples])
        self._last = series[-1:]
        steps = np.diff(series, axis=0)  # wraps, as the device's sums do
        changed = np.flatnonzero(steps[:, 0] | steps[:, 1] | steps[:, 2])
        ends = np.cumsum(pushes.counts)
        owner = np.searchsorted(ends, changed, side="right")

        # Row 0 is the unit. A push comes after the changed samples that it takes.
        sample_rows = 1 + np.arange(len(changed)) + owner
        push_rows = 1 + np.arange(len(ends)) + np.searchsorted(changed, ends)
        rows = _Rows(1 + len(changed) + len(ends))
        since = np.maximum(np.append(0, changed[:-1] + 1), (ends - pushes.counts)[owner])
        _put_repeats(rows, sample_rows, changed - since)
        _put_samples(rows, sample_rows, steps[changed], pushes.samples[changed])
        self._put_pushes(rows, push_rows, pushes)

        data, row_ends = rows.cells[rows.used].tobytes(), np.cumsum(rows.used.sum(axis=1))
        totals = self.samples_done + np.append(0, ends)
        start = 0
        while start < len(data):
            row_count = np.searchsorted(row_ends, start + block_bytes, side="right")
            end = int(row_ends[row_count - 1])
            self.samples_done = int(totals[np.searchsorted(push_rows, row_count)])
            yield Block(data[start:end], self.samples_done)
            start = end

    def _put_pushes(self, rows: _Rows, places: Integers, pushes: Pushes) -> None:
        intervals_ms = np.diff(pushes.now_ms, prepend=self._now_ms)
        change_ms = np.diff(intervals_ms, prepend=self._interval_ms)
        alike = np.diff(pushes.counts, prepend=self._count) == 0
        alike &= (change_ms >= -8) & (change_ms < 8)
        rows.put(places[alike], _TOKEN_AT, _NEXT_PUSH + 8 + change_ms[alike])
        interval_bytes = [intervals_ms[~alike] >> shift for shift in (0, 8, 16, 24)]
        rows.put(places[~alike], _TOKEN_AT, _PUSH, pushes.counts[~alike], *interval_bytes)
        self._count, self._now_ms = int(pushes.counts[-1]), int(pushes.now_ms[-1])
        self._interval_ms = int(intervals_ms[-1])


def _put_repeats(rows: _Rows, places: Integers, repeats: Integers) -> None:
    for at in range(_TOKEN_AT):
        some = repeats > 0
        rows.put(places[some], at, _REPEAT - 1 + np.minimum(repeats[some], _MOST_REPEATS))
        repeats = repeats - _MOST_REPEATS


def _put_samples(
    rows: _Rows, places: Integers, steps: NDArray[np.int16], samples: NDArray[np.int16]
) -> None:
    """Each in its shortest form, in units of the sensor's own resolution."""
    unit = _unit(steps)
    rows.put(np.array([0]), 0, *struct.pack("<BH", _UNIT, unit))
    units, remainders = np.divmod(steps.T.astype(np.int64), unit)
    reach = np.maximum(units, ~units).max(axis=0)
    form = np.searchsorted([2, 16, 128], reach, side="right")
    form[remainders.any(axis=0)] = 3

    x, y, z = units[:, form == 0] + 2
    rows.put(places[form == 0], _TOKEN_AT, _TINY_DELTA | x << 4 | y << 2 | z)
    x, y, z = units[:, form == 1] + 16
    rows.put(places[form == 1], _TOKEN_AT, _SMALL_DELTA | x << 2 | y >> 3, y << 5 | z)
    rows.put(places[form == 2], _TOKEN_AT, _BYTE_DELTA, *(units[:, form == 2] + 128))
    x, y, z = samples[form == 3].T.astype(np.int64)
    rows.put(places[form == 3], _TOKEN_AT, _ABSOLUTE, x, x >> 8, y, y >> 8, z, z >> 8)


def _unit(steps: NDArray[np.int16]) -> int:
    """What divides every step but the first, which may come from the 0 before the feed."""
    return int(np.gcd.reduce(steps[1:].ravel().astype(np.int32))) or 1
