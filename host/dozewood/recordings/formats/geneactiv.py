"""GENEActiv's `.bin`, which is pages of hexadecimal text, and its CSV export.

actfast is not used here: it takes a rate with a decimal comma for 1 Hz, refuses a header with an
accent, and misreads a page that has lost characters. The tests compare the two on sound files.
"""

import re
from binascii import unhexlify
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from dozewood.recordings.grids import Known, read_grid, text_grid
from dozewood.recordings.options import MAX_RATE_HZ, MIN_RATE_HZ, ReadOptions
from dozewood.recordings.recording import Floats
from dozewood.recordings.sources import HEAD_BYTES, ByteSource
from dozewood.recordings.tables import stamps
from dozewood.recordings.tables.numbers import to_number
from dozewood.recordings.tables.stamps import SECOND_US
from dozewood.recordings.tables.text import TextFile
from dozewood.recordings.timeline import Block, Clock, Header, Samples
from dozewood_codegen.errors import InputError, warn

PAGE_SAMPLES = 300
SAMPLE_DIGITS = 12
FULL_COUNTS = 2047
RANGE_G = 8.0

_MARK = b"Recorded Data"
_MAX_PAGE_BYTES = 8192
_PAGE = re.compile(
    rb"Page Time:([^\r\n]{0,48})[\r\n].{0,200}?Temperature:([^\r\n]{0,20})[\r\n]"
    rb".{0,200}?Measurement Frequency:[^\r\n]{0,20}\s+",
    re.DOTALL,
)


def is_bin(head: bytes) -> bool:
    """Whether a file that starts with `head` is a `.bin`, which is text but no table."""
    return b"Device Identity" in head[:100] and b"Calibration Data" in head


def read_bin(source: ByteSource, options: ReadOptions) -> Samples | None:
    """Times come from the pages, since the header's start and page count are unreliable."""
    if not is_bin(source.head):
        return None
    text = source.head.partition(_MARK)[0].decode("latin-1").replace("\x00", "")
    settings = text.rpartition("Calibration Data")[2]
    gain, offset = (
        np.array([_number(settings, f"{axis} {field}") for axis in "xyz"])
        for field in ("gain", "offset")
    )
    rate_hz = _number(text, "Measurement Frequency")
    is_sound = ((gain > 5e3) & (gain < 2e5) & (abs(offset) < gain)).all()
    if not (is_sound and MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ):
        raise InputError(
            f"{source.name}: its header's rate or calibration is damaged. Extract it again."
        )
    header = Header(
        "GENEActiv .bin",
        Clock("device"),
        rate_hz=rate_hz,
        units_are_sure=True,
        range_g=round(float(((FULL_COUNTS * 100 - abs(offset)) / gain).min()), 2),
        device="GENEActiv",
    )
    return Samples(header, _blocks(source, rate_hz, gain, offset))


def read_csv(file: TextFile, options: ReadOptions) -> Samples | None:
    """A hundred lines about the device and wearer, then time, x, y, z, light, button, °C."""
    lines = [",".join(row) for row in file.rows[:200]]
    if not re.match(r"device type,\s*genea", lines[0], re.IGNORECASE):
        return None
    timed = (i for i, row in enumerate(file.rows) if len(row) > 3 and stamps.spelling(row[0]))
    first_row = next(timed, len(file.rows))
    grid = text_grid(file, first_row)
    if sum(column.numbers is not None for column in grid.columns) > 9:
        raise InputError(
            f"{grid.name}: holds means per epoch, not raw acceleration. Give the .bin file, or "
            "convert it without the epoch converter."
        )
    rate_hz = _number("\n".join(lines[:first_row]), "Measurement Frequency")
    known = Known(axes=(1, 2, 3), temperature=6, rate_hz=rate_hz if rate_hz > 0 else None)
    header, blocks = read_grid(grid, options, known)
    clock = Clock("device") if header.clock.kind == "local" else header.clock
    facts = replace(header, file_format="GENEActiv CSV", clock=clock, device="GENEActiv")
    return Samples(replace(facts, units_per_g=1.0, range_g=RANGE_G), blocks)


def first_and_last_page(path: Path) -> tuple[datetime, datetime] | None:
    """Their times, from the two ends of a `.bin` file alone."""
    with path.open("rb") as file:
        ends = file.read(HEAD_BYTES)
        file.seek(max(0, path.stat().st_size - HEAD_BYTES))
        ends += file.read()
    times = (stamps.parse_moment(page[1].decode("latin-1"), None) for page in _PAGE.finditer(ends))
    sound = [time.replace(tzinfo=None) for time in times if time]
    return (min(sound), max(sound)) if sound else None


def _number(text: str, field: str) -> float:
    found = re.search(rf"^{field}[:,] *(-?\d+([.,]\d+)?) *(Hz)?[ ,\r]*$", text, re.M | re.I)
    return to_number(found[1]) if found else np.nan


def _blocks(source: ByteSource, rate_hz: float, gain: Floats, offset: Floats) -> Iterator[Block]:
    bad = total = 0
    for pages, is_last in _pages(source):
        parsed = [_parse(page, is_last) for page in pages]
        sound = [page for page in parsed if page]
        total += len(parsed)
        bad += len(parsed) - len(sound)
        if not sound:
            continue
        times, degrees, payloads = zip(*sound, strict=True)
        counts = [len(payload) // 6 for payload in payloads]
        if is_last and counts[-1] < PAGE_SAMPLES:
            warn(f"{source.name}: is cut short within its last page; what followed is lost.")
        starts_us = stamps.to_microseconds(np.array(times), None)
        place = np.arange(sum(counts)) % PAGE_SAMPLES
        yield Block(
            np.repeat(starts_us, counts) + place * (SECOND_US / rate_hz),
            ((_counts(b"".join(payloads)) * 100.0 - offset) / gain).astype(np.float32),
            np.repeat(np.array(degrees, np.float32), counts),
        )
    if bad:
        warn(f"{source.name}: left out {bad:,} of {total:,} pages, which are damaged or cut short.")


def _pages(source: ByteSource) -> Iterator[tuple[list[bytes], bool]]:
    """The text after each mark, a piece of the file at a time; the last page comes alone."""
    rest: bytes | None = None
    tail = b""
    for piece in source.pieces():
        first, *pages = (tail + piece).split(_MARK)
        if rest is not None:
            pages.insert(0, rest + first)
        last = pages.pop() if pages else first
        # A mark may straddle two pieces, so the end of this one is searched again.
        tail = last[-len(_MARK) :]
        if rest is not None or last is not first:
            rest = last[: -len(_MARK)][:_MAX_PAGE_BYTES]
        yield pages, False
    if rest is not None:
        yield [rest + tail], True


def _parse(page: bytes, may_be_short: bool) -> tuple[bytes, float, bytes] | None:
    found = _PAGE.search(page, 0, 1000)
    if found is None:
        return None
    digits = page[found.end() : found.end() + _MAX_PAGE_BYTES].rstrip(b"\r\n\x00 ")
    digits = digits.partition(b"\n")[0].rstrip()
    whole = PAGE_SAMPLES * SAMPLE_DIGITS
    if may_be_short and len(digits) < whole and not page.endswith(b"\n"):
        digits = digits[: len(digits) // SAMPLE_DIGITS * SAMPLE_DIGITS]
    elif len(digits) != whole and not (may_be_short and len(digits) % SAMPLE_DIGITS == 0):
        return None
    try:
        payload = unhexlify(digits[:whole])
    except ValueError:
        return None
    degrees = to_number(found[2].decode("latin-1").strip())
    return (found[1], degrees if abs(degrees) < 200 else np.nan, payload) if payload else None


def _counts(payload: bytes) -> Floats:
    """A sample is 48 bits: x, y and z in 12 each, then light and the button."""
    words = np.frombuffer(payload, ">u2").reshape(-1, 3).astype(np.uint16)
    first, second, third = words.T
    aligned = np.column_stack([first, first << 12 | second >> 4, second << 8 | third >> 8])
    return (aligned.view(np.int16) >> 4).astype(np.float64)
