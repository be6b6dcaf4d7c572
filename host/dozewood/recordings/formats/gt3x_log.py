"""The records of a `.gt3x` file's `log.bin`: mark, type, time, size, payload and checksum."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dozewood.recordings.sources import ByteSource
from dozewood_codegen.errors import warn

DAMAGE = -1
"""The kind of the record that stands for bytes which could not be read."""

_MARK = 0x1E
_HEADER = struct.Struct("<BBIH")
_LONGEST = _HEADER.size + 0xFFFF + 1
_LAST_KIND = 63


class Record(NamedTuple):
    """`second` is the device's local time since 1970."""

    kind: int
    second: int
    payload: bytes


def records(source: ByteSource, quiet: bool = False) -> Iterator[Record]:
    """The sound records. After damage, reading goes on from the next that another follows."""
    data = b""
    lost = 0
    in_step = True
    pieces = source.pieces()
    while True:
        piece = next(pieces, None)
        data += piece or b""
        # parity[b] ^ parity[a] is the XOR of data[a:b], so that no checksum needs a loop.
        parity = b"\x00" + np.bitwise_xor.accumulate(np.frombuffer(data, np.uint8)).tobytes()
        at, stop = 0, len(data) if piece is None else len(data) - 2 * _LONGEST
        while at < stop:
            end = _sound_end(data, parity, at)
            if end and (in_step or end == len(data) or _sound_end(data, parity, end)):
                _, kind, second, _ = _HEADER.unpack_from(data, at)
                yield Record(kind, second, data[at + _HEADER.size : end - 1])
                at, in_step = end, True
                continue
            following = data.find(_MARK, at + 1)
            following = len(data) if following < 0 else following
            is_padding = in_step and not any(data[at:following]) and following - at < 64
            if not is_padding:  # a few zero bytes may lie between records
                if in_step:
                    yield Record(DAMAGE, 0, b"")
                lost += following - at
                in_step = False
            at = following
        data = data[at:]
        if piece is None:
            break
    if lost and not quiet:
        warn(f"{source.name}: left out {lost:,} bytes of records that are damaged or cut short.")


def _sound_end(data: bytes, parity: bytes, at: int) -> int:
    """Where the record at `at` ends, or 0 if none is there."""
    if at + _HEADER.size >= len(data) or data[at] != _MARK or data[at + 1] > _LAST_KIND:
        return 0
    end = at + _HEADER.size + (data[at + 6] | data[at + 7] << 8) + 1
    return end if end <= len(data) and parity[end] ^ parity[at] == 0xFF else 0
