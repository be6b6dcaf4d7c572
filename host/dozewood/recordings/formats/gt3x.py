"""ActiGraph's `.gt3x`: a zip of `info.txt` with `log.bin` or, in the old layout, `activity.bin`.

From ActiGraph's specifications GT3X-File-Format and NHANES-GT3X-File-Format.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby, islice

import numpy as np
from numpy.typing import NDArray

from dozewood.recordings.formats import gt3x_factory
from dozewood.recordings.formats.gt3x_factory import Thermometer
from dozewood.recordings.formats.gt3x_log import DAMAGE, Record, records
from dozewood.recordings.options import MAX_RATE_HZ, MIN_RATE_HZ, ReadOptions
from dozewood.recordings.sources import ByteSource
from dozewood.recordings.tables.numbers import to_number
from dozewood.recordings.tables.stamps import SECOND_US
from dozewood.recordings.tables.text import decode
from dozewood.recordings.timeline import Block, Clock, Header, Samples
from dozewood.recordings.timeline.holding import held
from dozewood_codegen.errors import InputError

ACTIVITY, EVENT, PARAMETERS, ACTIVITY2, ACTIVITY3, TEMPERATURE = 0, 3, 21, 26, 27, 30
SLEEP_BEGINS, SLEEP_ENDS = b"\x08", b"\x09"
SCALE_KEY, FEATURES_KEY, SLEEP_MODE_BIT = (0, 55), (1, 2), 4
TICKS_AT_1970 = 621_355_968_000_000_000

# Old firmware marks no idle sleep. No wearer lies quite still for longer than this.
MAX_UNMARKED_IDLE_S = 90 * 60
# A sleeping device logs its battery every minute, so a longer silence is a wrong clock.
MAX_SILENCE_S = 86_400
MAX_IDLE_DAYS = 120
SECONDS_PER_BLOCK = 2048

_SIX_G_SERIALS = ("NEO", "CLE", "MRA")


def read(source: ByteSource, options: ReadOptions) -> Samples | None:
    """Idle sleep repeats the last value. Any other pause is a hole."""
    members = source.members
    if "log.bin" not in members and "activity.bin" not in members:
        return None
    text = decode(members["info.txt"].head) if "info.txt" in members else ""
    info = dict(re.findall(r"^([\w ]+): *(.*?)\s*$", text[:10_000], re.MULTILINE))
    rate_hz = to_number(info.get("Sample Rate", ""))
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"{source.name}: its info.txt, which gives the sample rate, is missing or damaged. "
            "Download the file again."
        )
    parameters = _parameters(members["log.bin"]) if "log.bin" in members else {}
    is_old = "log.bin" not in members
    scale = _scale(info, parameters, is_old)
    if is_old:
        blocks = _old_blocks(members["activity.bin"], _start_us(source.name, info), rate_hz)
    else:
        may_sleep = bool(parameters.get(FEATURES_KEY, 0) & SLEEP_MODE_BIT)
        thermometer = gt3x_factory.thermometer(members.get("temperature_calibration.json"))
        blocks = _log_blocks(members["log.bin"], rate_hz, may_sleep, thermometer)
    if info.get("Serial Number", "").startswith("MOS") and info.get("Firmware") == "1.6.0":
        blocks = map(_turned_back, blocks)
    if correction := gt3x_factory.correction(members.get("calibration.json"), rate_hz):
        blocks = (_corrected(block, correction, scale) for block in blocks)
    stated_g = to_number(info.get("Acceleration Max", ""))
    model = info.get("Device Type", "")
    header = Header(
        "ActiGraph .gt3x",
        Clock("device"),
        rate_hz=rate_hz,
        units_per_g=scale,
        units_are_sure="calibration.json" not in members,
        range_g=stated_g if 1 < stated_g < 100 else float(round(2048 / scale)),
        device=f"ActiGraph {model}" if re.fullmatch(r"[\w+ -]{1,24}", model) else "ActiGraph",
    )
    return Samples(header, blocks)


def _parameters(log: ByteSource) -> dict[tuple[int, int], int]:
    for record in islice(records(ByteSource(log.name, lambda: iter([log.head])), quiet=True), 100):
        if record.kind == PARAMETERS:
            whole = record.payload[: len(record.payload) // 8 * 8]
            return {(space, key): value for space, key, value in struct.iter_unpack("<HHI", whole)}
    return {}


def _scale(info: dict[str, str], parameters: dict[tuple[int, int], int], is_old: bool) -> float:
    """Counts in one g. A parameter's float is a 24-bit fraction under an 8-bit exponent."""
    coded = parameters.get(SCALE_KEY, 0)
    logged = (coded & 0xFFFFFF) / 2**23 * 2.0 ** (coded >> 24)
    for scale in (to_number(info.get("Acceleration Scale", "")), logged):
        if 16 <= scale <= 1024 * 16:
            return scale
    return 341.0 if is_old or info.get("Serial Number", "").startswith(_SIX_G_SERIALS) else 256.0


def _start_us(name: str, info: dict[str, str]) -> float:
    ticks = info.get("Start Date", "")
    if not re.fullmatch(r"6[0-9]{17}", ticks):
        raise InputError(f"{name}: the start date in its info.txt is damaged. Download it again.")
    return (int(ticks) - TICKS_AT_1970) // 10


def _turned_back(block: Block) -> Block:
    """Firmware 1.6.0 of the wGT3X-BT turned its axes a quarter about z."""
    x, y, z = block.values.T
    return replace(block, values=np.column_stack([y, -x, z]))


def _corrected(block: Block, correction: gt3x_factory.Correction, scale: float) -> Block:
    """In counts of an ideal sensor. Rows of zeros stay, to be known as padding."""
    counts = (block.values - correction.offset) @ correction.matrix * scale
    return replace(block, values=np.where(block.values.any(axis=1, keepdims=True), counts, 0))


def _unpack_12_bits(rows: NDArray[np.uint8]) -> NDArray[np.int16]:
    """Each row of bytes as whole samples of three big-endian 12-bit values."""
    count = rows.shape[1] * 8 // 36
    padded = np.pad(rows, ((0, 0), (0, -rows.shape[1] % 3))).astype(np.uint16)
    first, middle, last = padded[:, 0::3], padded[:, 1::3], padded[:, 2::3]
    aligned = np.stack([first << 8 | middle, middle << 12 | last << 4], axis=2)
    values = aligned.view(np.int16).reshape(len(rows), -1)[:, : 3 * count] >> 4
    return values.reshape(-1, 3)


def _old_blocks(activity: ByteSource, start_us: float, rate_hz: float) -> Iterator[Block]:
    """One stream of samples in the order y, x, z. Two fill nine bytes."""
    data, done = b"", 0
    pieces = activity.pieces()
    while (piece := next(pieces, None)) or data:
        data += piece or b""
        size = len(data) // 9 * 9 if piece else len(data)
        values = _unpack_12_bits(np.frombuffer(data, np.uint8, size)[None, :])[:, [1, 0, 2]]
        stamps_us = start_us + np.arange(done, done + len(values)) * (SECOND_US / rate_hz)
        yield Block(stamps_us, values.astype(np.float32))
        data, done = data[size:], done + len(values)


@dataclass
class _Second:
    """A record of samples, and for how long the device slept after it."""

    record: Record
    idle_s: int
    temperature_c: float


@dataclass
class _Pause:
    """What the log holds between two records of samples."""

    since: int
    latest: int
    may_sleep: bool
    is_marked: bool = False
    is_over: bool = False
    is_broken: bool = False

    def note(self, record: Record) -> None:
        """Take in a record without samples, or the next with."""
        if self.is_over:
            return
        is_docked = record.kind in (ACTIVITY, ACTIVITY2, ACTIVITY3) and len(record.payload) == 1
        if record.kind == DAMAGE or record.second > self.latest + MAX_SILENCE_S:
            self.is_over = self.is_broken = True
            return
        self.latest = max(self.latest, record.second)
        if record.kind == EVENT and record.payload == SLEEP_BEGINS:
            # Sleep begins within a second or two of the last sample, unless samples were lost.
            self.is_marked = self.is_marked or record.second - self.since <= 10
            self.is_over = self.is_broken = not self.is_marked
        elif is_docked or (record.kind == EVENT and record.payload == SLEEP_ENDS):
            self.is_over, self.is_broken = True, is_docked

    def idle_s(self, is_last: bool = False) -> int:
        """How much of the pause, from its start, was idle sleep."""
        length_s = self.latest - self.since
        is_likely = self.may_sleep and not (self.is_broken or is_last)
        return length_s if self.is_marked or (is_likely and length_s <= MAX_UNMARKED_IDLE_S) else 0


def _seconds(
    log: ByteSource, may_sleep: bool, thermometer: Thermometer | None
) -> Iterator[_Second]:
    last: Record | None = None
    pause: _Pause | None = None
    total_s = 0
    degrees = np.nan
    for record in records(log):
        if thermometer and record.kind == TEMPERATURE:
            degrees = thermometer.celsius(record.payload)
        has_samples = record.kind in (ACTIVITY, ACTIVITY2, ACTIVITY3) and len(record.payload) > 5
        if last and (not has_samples or record.second != last.second + 1):
            pause = pause or _Pause(last.second + 1, last.second + 1, may_sleep)
            pause.note(record)
        if has_samples:
            if last:
                idle_s = max(0, min(pause.idle_s(), record.second - pause.since)) if pause else 0
                total_s += idle_s
                if total_s > MAX_IDLE_DAYS * 86_400:
                    raise InputError(
                        f"{log.name}: is over the limit of {MAX_IDLE_DAYS} days of idle sleep. "
                        "Export the days that it was worn."
                    )
                yield _Second(last, idle_s, degrees)
            last, pause = record, None
    if last is None:
        raise InputError(
            f"{log.name}: holds no raw samples, perhaps only counts. Record with raw data on."
        )
    idle_s = min(pause.idle_s(is_last=True), MAX_IDLE_DAYS * 86_400) if pause else 0
    yield _Second(last, idle_s, degrees)


def _log_blocks(
    log: ByteSource, rate_hz: float, may_sleep: bool, thermometer: Thermometer | None
) -> Iterator[Block]:
    period_us = SECOND_US / rate_hz
    logged = _seconds(log, may_sleep, thermometer)
    alike = groupby(logged, lambda s: (s.record.kind, len(s.record.payload)))
    for (kind, size), run in alike:
        while seconds := list(islice(run, min(SECONDS_PER_BLOCK, (1 << 21) // size))):
            payloads = b"".join(second.record.payload for second in seconds)
            values = _values(kind, np.frombuffer(payloads, np.uint8).reshape(-1, size))
            each = len(values) // len(seconds)
            starts_us = np.array([second.record.second for second in seconds]) * float(SECOND_US)
            stamps_us = (starts_us[:, None] + np.arange(each) * period_us).ravel()
            repeats = np.zeros(len(values), np.int64)
            repeats[each - 1 :: each] = [round(second.idle_s * rate_hz) for second in seconds]
            degrees = np.repeat([s.temperature_c for s in seconds], each) if thermometer else None
            block = Block(stamps_us, values.astype(np.float32), degrees)
            yield from held(block, repeats, period_us)


def _values(kind: int, payloads: NDArray[np.uint8]) -> NDArray[np.int16]:
    if kind == ACTIVITY2:
        whole = np.ascontiguousarray(payloads[:, : payloads.shape[1] // 6 * 6])
        return whole.view("<i2").reshape(-1, 3)
    values = _unpack_12_bits(payloads)
    return values[:, [1, 0, 2]] if kind == ACTIVITY else values
