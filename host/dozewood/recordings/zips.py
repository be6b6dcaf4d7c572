"""Zip archives, read so that one cut short or with a bad byte still gives what is sound."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from dozewood_codegen.errors import InputError, warn

MAX_ENTRIES = 10_000

_SIGNATURE = b"PK\x03\x04"
_LOCAL_HEADER = struct.Struct("<4s2xHH4xIIIHH")
_ENCRYPTED = 0x01
_SIZES_FOLLOW = 0x08
_PIECE_BYTES = 1 << 20
_UNKNOWN_SIZE = 1 << 62


@dataclass(frozen=True)
class Entry:
    """One file of an archive."""

    name: str
    header_offset: int
    packed_size: int
    size: int
    crc: int | None


def is_zip(head: bytes) -> bool:
    """Whether a file that starts with `head` is a zip archive."""
    return head.startswith(_SIGNATURE)


def entries(name: str, path: Path) -> list[Entry]:
    """The archive's files, from its directory or, where that is lost, from their own headers."""
    try:
        with zipfile.ZipFile(path) as archive:
            listed = [info for info in archive.infolist() if not info.filename.endswith("/")]
    except (zipfile.BadZipFile, ValueError, OSError, NotImplementedError):
        warn(f"{name}: the end of the zip is missing or damaged; reading the part before it.")
        with path.open("rb") as file:
            return list(_salvage(file))
    if len(listed) > MAX_ENTRIES:
        raise InputError(f"{name}: holds over {MAX_ENTRIES:,} files. Unzip it and name one.")
    return [Entry(i.filename, i.header_offset, i.compress_size, i.file_size, i.CRC) for i in listed]


def _salvage(file: BinaryIO) -> Iterator[Entry]:
    for _ in range(MAX_ENTRIES):
        offset = file.tell()
        header = file.read(_LOCAL_HEADER.size)
        if len(header) < _LOCAL_HEADER.size or not is_zip(header):
            return
        _, flags, _, crc, packed_size, _, name_size, extra_size = _LOCAL_HEADER.unpack(header)
        name = file.read(name_size).decode(errors="replace")
        if flags & _SIZES_FOLLOW or packed_size == 0xFFFFFFFF:
            yield Entry(name, offset, _UNKNOWN_SIZE, 0, None)
            return
        following = file.tell() + extra_size + packed_size
        if not name.endswith("/"):
            yield Entry(name, offset, packed_size, 0, crc)
        file.seek(following)


def unpack(name: str, path: Path, entry: Entry) -> Iterator[bytes]:
    """Yield the entry's bytes. Only after the last does a wrong checksum raise EOFError."""
    with path.open("rb") as file:
        file.seek(entry.header_offset if 0 <= entry.header_offset < _UNKNOWN_SIZE else 1)
        header = file.read(_LOCAL_HEADER.size)
        if len(header) < _LOCAL_HEADER.size or not is_zip(header):
            raise EOFError
        _, flags, method, _, _, _, name_size, extra_size = _LOCAL_HEADER.unpack(header)
        if flags & _ENCRYPTED or method not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{name}: has a password or an unusual compression. Unzip it first.")
        file.seek(name_size + extra_size, 1)
        stored = _stored(file, entry.packed_size)
        crc = 0
        for piece in stored if method == zipfile.ZIP_STORED else _inflated(stored):
            crc = zlib.crc32(piece, crc)
            yield piece
        if entry.crc not in (None, crc):
            raise EOFError


def _stored(file: BinaryIO, size: int) -> Iterator[bytes]:
    while size and (piece := file.read(min(size, _PIECE_BYTES // 16))):
        size -= len(piece)
        yield piece


def _inflated(pieces: Iterator[bytes]) -> Iterator[bytes]:
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    for packed in pieces:
        while not inflater.eof and (piece := inflater.decompress(packed, _PIECE_BYTES)):
            yield piece
            packed = inflater.unconsumed_tail
        if inflater.eof:
            return
