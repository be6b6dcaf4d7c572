"""Log pages, made from docs/log.md alone."""

import struct
import zlib

HASH = b"oldmodel"


def header(serial=1, first=0, kept_from=0, classes=("a", "b"), settings=bytes(29), **forged):
    """For a flash that writes 4 bytes at a time. `forged` overrides what follows from the rest."""
    fields = {"version": 1, "slot_size": len(slot(0, b"", len(classes))), "count": len(classes)}
    fields |= {"model_hash": HASH} | forged
    names = b"".join(name.encode() + b"\0" for name in classes)
    names += b"\xff" * (-(59 + len(names)) % 4)
    start = struct.pack("<2sBB", b"DZ", fields["version"], 59 + len(names))
    start += struct.pack("<IIIB", serial, first, kept_from, fields["slot_size"]) + settings
    start += fields["model_hash"] + bytes([fields["count"]]) + names
    return start + struct.pack("<I", zlib.crc32(start))


def slot(kind, payload, classes=2):
    payload = payload.ljust(1 + classes, b"\xff")
    zeros = 8 * len(payload) - int.from_bytes(payload).bit_count() - kind.bit_count()
    head = [kind << 5 | zeros + 3] if classes == 2 else [zeros + 8, kind]
    return (bytes(head) + payload).ljust(-(-(len(head) + len(payload)) // 4) * 4, b"\xff")


def mark(number, run_first=0, run_start_ms=0, classes=2):
    whole = struct.pack("<II", number, run_first) + run_start_ms.to_bytes(6, "little")
    piece = min(classes + 1, 7)
    return b"".join(slot(min(at, 1), whole[at : at + piece], classes) for at in range(0, 14, piece))


def epoch(content):
    """`content` is the label, the flags and the probabilities."""
    return slot((content[0] + 4) % 16, content[1:], len(content) - 2)


def image(*pages, page_bytes=512):
    return b"".join(page.ljust(page_bytes, b"\xff") for page in pages)
