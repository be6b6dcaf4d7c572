"""Axivity's `.cwa`, decoded by actfast a few thousand sectors at a time."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dozewood.recordings.options import ReadOptions
from dozewood.recordings.sources import ByteSource, no_room
from dozewood.recordings.tables.stamps import SECOND_US
from dozewood.recordings.timeline import Block, Clock, Header, Samples
from dozewood_codegen.errors import InputError, warn

HEADER_BYTES = 1024
SECTOR_BYTES = 512
SLICE_SECTORS = 2048
MAX_DRIFT = 0.1

_SECTOR_MARK = b"AX\xfc\x01"
_HARDWARE_AT, _RATE_CODE_AT, _COUNT_AT = 4, 24, 28
_AX6 = 0x64


def read(source: ByteSource, options: ReadOptions) -> Samples | None:
    """The rate and range come from the sectors, which have a checksum as the header has not."""
    if not re.match(rb"MD\xfc[\x01\x03\xff]", source.head):
        return None
    first = next(_sectors(source, []), None)
    if first is None:
        raise InputError(f"{source.name}: holds no sound block of samples. Download it again.")
    code = int(first[0, _RATE_CODE_AT])
    rate_hz = 3200 / (1 << (15 - (code & 15)))
    header = Header(
        "Axivity .cwa",
        Clock("device"),
        rate_hz=rate_hz,
        units_are_sure=True,
        range_g=float(16 >> (code >> 6)),
        device="Axivity AX6" if source.head[_HARDWARE_AT] == _AX6 else "Axivity AX3",
    )
    return Samples(header, _blocks(source, rate_hz))


def _sectors(source: ByteSource, lost_bytes: list[int]) -> Iterator[NDArray[np.uint8]]:
    """Rows of sound sectors. They are found by their mark, so lost bytes spoil only one."""
    data = b""
    size = kept = 0
    for piece in source.pieces():
        size += len(piece)
        data += piece
        marks = [found.start() for found in re.finditer(_SECTOR_MARK, data)]
        starts = np.array(marks, np.intp)
        starts = starts[starts <= len(data) - SECTOR_BYTES]
        if len(starts):
            raw = np.frombuffer(data, np.uint8)
            rows = np.lib.stride_tricks.sliding_window_view(raw, SECTOR_BYTES)[starts[:20_000]]
            words = rows.view("<u2")
            sound = (words.sum(axis=1, dtype=np.uint16) == 0) & (words[:, _COUNT_AT // 2] > 0)
            kept += int(sound.sum())
            if sound.any():
                yield rows[sound]
        data = data[-(SECTOR_BYTES - 1) :]
    header_bytes = int.from_bytes(source.head[2:4], "little") + 4
    lost_bytes.append(size - max(header_bytes, HEADER_BYTES) - kept * SECTOR_BYTES)


def _blocks(source: ByteSource, rate_hz: float) -> Iterator[Block]:
    lost_bytes: list[int] = []
    header = b"MD\xfc\x03" + source.head[4:HEADER_BYTES].ljust(HEADER_BYTES - 4, b"\x00")
    waiting = np.empty((0, SECTOR_BYTES), np.uint8)
    notes: list[str] = []
    # A sector's samples are spread up to the next one's start, so the last waits for that.
    for sectors in _sectors(source, lost_bytes):
        waiting = np.concatenate([waiting, sectors])
        if len(waiting) > SLICE_SECTORS:
            yield _decode(source.name, header, waiting, rate_hz, notes, keep_last=False)
            waiting = waiting[-1:]
    yield _decode(source.name, header, waiting, rate_hz, notes, keep_last=True)
    if lost_bytes[0] > 0:
        count = -(-lost_bytes[0] // SECTOR_BYTES)
        warn(f"{source.name}: left out {count:,} blocks, which are damaged or cut short.")
    if notes:
        warn(f"{source.name}: left out {len(notes):,} unreadable blocks ({notes[0]}).")


def _decode(
    name: str,
    header: bytes,
    sectors: NDArray[np.uint8],
    rate_hz: float,
    notes: list[str],
    keep_last: bool,
) -> Block:
    result = _through_actfast(name, header + sectors.tobytes())
    notes += result["warnings"]
    fast, slow = (result["timeseries"][table] for table in ("high_frequency", "low_frequency"))
    if not len(fast["datetime"]):
        return Block(np.empty(0), np.empty((0, 3)))
    firsts = _sector_firsts(fast["datetime"], slow["datetime"])
    counts = np.diff(firsts, append=len(fast["datetime"]))
    starts_us = slow["datetime"] / 1000
    # The sensor's own clock is up to 2% off its nominal rate; the sectors' clock is the true one.
    nominal_us = SECOND_US / rate_hz
    periods_us = np.append(np.diff(starts_us) / counts[:-1], np.nan)
    follows = abs(periods_us / nominal_us - 1) < MAX_DRIFT
    periods_us = np.where(follows, periods_us, nominal_us)
    place = np.arange(counts.sum()) - np.repeat(firsts, counts)
    block = Block(
        np.repeat(starts_us, counts) + place * np.repeat(periods_us, counts),
        fast["acceleration"],
        np.repeat(slow["temperature"], counts),
    )
    return block if keep_last else block[: firsts[-1]]


def _through_actfast(name: str, content: bytes) -> Any:
    import actfast

    try:
        with tempfile.TemporaryDirectory(prefix="dozewood-") as folder:
            path = Path(folder) / "slice.cwa"
            path.write_bytes(content)
            return actfast.read(path, lenient=True)
    except OSError as error:
        raise no_room(name, error) from error
    except ValueError as error:
        raise InputError(f"{name}: is a damaged .cwa file ({error}). Download it again.") from error


def _sector_firsts(
    samples_ns: NDArray[np.int64], sectors_ns: NDArray[np.int64]
) -> NDArray[np.intp]:
    """Where each sector's samples begin. As a rule all sectors hold equally many."""
    size = len(samples_ns) // len(sectors_ns)
    if np.array_equal(samples_ns[::size], sectors_ns):
        return np.arange(len(sectors_ns)) * size
    firsts = [0]
    for start_ns in sectors_ns[1:]:
        after = firsts[-1] + 1
        firsts.append(after + int(np.argmax(samples_ns[after : after + SECTOR_BYTES] == start_ns)))
    return np.array(firsts)
