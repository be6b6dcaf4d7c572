"""Frames on a serial line: between flags, with a CRC, and clear of a terminal's control bytes."""

import re
from binascii import crc_hqx

from dozewood.link.messages import FIELDS_AT, MOST_FRAME_BYTES

_FLAG, _ESCAPE, _MASK = b"\x7e", b"\x7d", 0x20
_CRC_START, _CRC_BYTES = 0xFFFF, 2
_MOST_ESCAPED_BYTES = 2 * (MOST_FRAME_BYTES + _CRC_BYTES)

# The escape byte comes first, or it would be escaped again wherever it was put in.
_ESCAPES = [
    (bytes([byte]), _ESCAPE + bytes([byte ^ _MASK]))
    for byte in (0x7D, 0x7E, 0x03, 0x04, 0x0A, 0x0D, 0x11, 0x13)
]
_ESCAPED = re.compile(_ESCAPE + b"(.)", re.DOTALL)


def to_wire(frame: bytes) -> bytes:
    body = frame + crc_hqx(frame, _CRC_START).to_bytes(_CRC_BYTES, "big")
    for byte, escaped in _ESCAPES:
        body = body.replace(byte, escaped)
    return _FLAG + body + _FLAG


class Deframer:
    """Finds the frames in bytes that come in pieces of any size, and drops all else."""

    def __init__(self) -> None:
        self._held = b""

    def take(self, data: bytes) -> list[bytes]:
        *bodies, rest = (self._held + data).split(_FLAG)
        self._held = rest[: _MOST_ESCAPED_BYTES + 1]
        frames = []
        for escaped in filter(None, bodies):
            body = _ESCAPED.sub(lambda match: bytes([match[1][0] ^ _MASK]), escaped)
            frame = body[:-_CRC_BYTES]
            if FIELDS_AT <= len(frame) <= MOST_FRAME_BYTES and crc_hqx(body, _CRC_START) == 0:
                frames.append(frame)
        return frames
