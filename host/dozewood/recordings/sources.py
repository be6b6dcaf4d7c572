"""Where bytes come from: a file, a pipe, a compressed stream, or a member of a zip or folder."""

import bz2
import gzip
import io
import lzma
import os
import shutil
import tempfile
import weakref
import zlib
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import Any

from dozewood.recordings import zips
from dozewood_codegen.errors import InputError, warn

PIECE_BYTES = 1 << 20
HEAD_BYTES = 1 << 18
MAX_BYTES = 64 << 30  # a month at 100 Hz is 15 GiB of CSV
MAX_LAYERS = 4

_COMPRESSIONS: dict[tuple[bytes, ...], Callable[[Any], Any]] = {
    (b"\x1f\x8b",): gzip.open,
    (b"BZh",): bz2.open,
    (b"\xfd7zXZ\x00",): lzma.open,
}


class ByteSource:
    """Bytes that can be read from their start any number of times."""

    def __init__(
        self,
        name: str,
        pieces: Callable[[], Iterator[bytes]],
        path: Path | None = None,
        layers: int = 0,
    ) -> None:
        if layers > MAX_LAYERS:
            raise InputError(f"{name}: is packed more than {MAX_LAYERS} times over. Unpack it.")
        self.name = name
        self.is_folder = path is not None and path.is_dir()
        self.damaged = False
        """True once reading has stopped early or failed its checksum."""
        self._pieces = pieces
        self._path = path
        self._layers = layers

    def pieces(self) -> Iterator[bytes]:
        """All sound bytes. Where compressed data breaks off, warn once and stop."""
        size = handed_over = 0
        gathered: list[bytes] = []
        try:
            for piece in self._pieces():
                size += len(piece)
                _check_size(self.name, size)
                gathered.append(piece)
                if size - handed_over >= PIECE_BYTES:
                    yield b"".join(gathered)
                    gathered, handed_over = [], size
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            if not size:
                cause = getattr(error, "strerror", None) or "its compressed data is damaged"
                raise InputError(
                    f"{self.name}: cannot be read ({cause}). Check the path, or copy it again."
                ) from error
            if not self.damaged:
                warn(
                    f"{self.name}: is cut short or damaged; {size:,} bytes were unpacked, "
                    "and anything after them is lost."
                )
            self.damaged = True
        if gathered:
            yield b"".join(gathered)

    def first(self, count: int) -> bytes:
        """At most `count` bytes from the start."""
        data = bytearray()
        for piece in self.pieces():
            data += piece
            if len(data) >= count:
                break
        return bytes(data[:count])

    @cached_property
    def head(self) -> bytes:
        """Enough of the start to recognise any format."""
        return b"" if self.is_folder else self.first(HEAD_BYTES)

    def unpacked(self) -> "ByteSource":
        """What is inside gzip, bzip2 or xz; any other source is returned as it is."""
        for magic, opener in _COMPRESSIONS.items():
            if self.head.startswith(magic):
                pieces = partial(_decompress, self, opener)
                return ByteSource(self.name, pieces, layers=self._layers + 1).unpacked()
        return self

    def path(self) -> Path:
        """A file with these bytes, for libraries that seek. A copy lives as long as the source."""
        if self._path is None:
            try:
                folder = Path(tempfile.mkdtemp(prefix="dozewood-"))
                weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
                with (folder / "copy").open("wb") as file:
                    file.writelines(self.pieces())
            except OSError as error:
                raise no_room(self.name, error) from error
            self._path = folder / "copy"
        return self._path

    @cached_property
    def members(self) -> dict[str, "ByteSource"]:
        """The files of a zip or folder, by their lower-case names without folders."""
        if self.is_folder:
            files = [*self.path().glob("*"), *self.path().glob("meta/*")]
            return {file.name.lower(): _file(file) for file in sorted(files) if file.is_file()}
        found: dict[str, ByteSource] = {}
        for entry in zips.entries(self.name, self.path()) if zips.is_zip(self.head) else []:
            leaf = PurePosixPath(entry.name.replace("\\", "/")).name.lower()
            if not leaf.startswith(".") and "__MACOSX" not in entry.name:
                _check_size(self.name, entry.size)
                pieces = partial(_unzip, self, entry)
                member = ByteSource(f"{self.name}/{entry.name}", pieces, layers=self._layers + 1)
                if leaf in found:
                    raise InputError(
                        f"{self.name}: holds several files named {leaf}. Unzip it and name one."
                    )
                found[leaf] = member
        return found


def open_source(path: str | os.PathLike[str]) -> ByteSource:
    """The file at `path`, unpacked. A pipe is copied, because it can be read only once."""
    try:
        source = _file(Path(path))
        if Path(path).is_fifo():
            source = ByteSource(source.name, source.pieces)
            source._pieces = partial(_read, source.path())
        return source.unpacked()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error


def no_room(name: str, error: OSError) -> InputError:
    """The error for a temporary file that cannot be written."""
    return InputError(
        f"{name}: needs a temporary file, which cannot be written ({error.strerror}). "
        "Make room, or set TMPDIR to another folder."
    )


def _check_size(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{name}: is over the limit of {MAX_BYTES >> 30} GiB unpacked. Split it.")


def _file(path: Path) -> ByteSource:
    if path.is_file():
        _check_size(str(path), path.stat().st_size)
    return ByteSource(str(path), partial(_read, path), path)


def _read(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from iter(partial(file.read, PIECE_BYTES), b"")


def _unzip(archive: ByteSource, entry: zips.Entry) -> Iterator[bytes]:
    return zips.unpack(archive.name, archive.path(), entry)


def _decompress(source: ByteSource, opener: Callable[[Any], Any]) -> Iterator[bytes]:
    # read1 hands over what was unpacked before an error; read would discard it.
    with opener(io.BufferedReader(_PieceFile(source.pieces()))) as file:
        yield from iter(partial(file.read1, PIECE_BYTES), b"")


class _PieceFile(io.RawIOBase):
    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces = pieces
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._pieces, b""))
        count = min(len(buffer), len(self._rest))
        buffer[:count] = self._rest[:count]
        self._rest = self._rest[count:]
        return count
