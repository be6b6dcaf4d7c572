"""An epoch CSV that grows safely: whole rows, on the disk, from one writer."""

import codecs
import os
import re
import sys
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

from dozewood.epochs import csv_header
from dozewood.monitoring.events import Epoch, Unrecorded
from dozewood_codegen.errors import InputError
from dozewood_codegen.files import write_atomically

_RECENT_EPOCHS = 2880
"""A day, for the view."""
_FIXED = csv_header([]).strip()
_HEADER = re.compile(_FIXED + r"(,p_\w+)+")
_ROW = re.compile(r"(\d+),([\d:.TZ+-]*),(\w+),([a-z|]*)((?:,(?:[01](?:\.\d+)?)?)+)", re.ASCII)
_UNRECORDED_ROW = re.compile(r",[\d:.TZ+-]*,gap,+\r?")
_TORN_ROW = re.compile(rb"([\d,][\w:.,|+-]*)?\s*\0*")
_WHOLE_END = re.compile(r",[01]\.\d{3}\r?$")


class EpochFile:
    """Opens or makes the file, and changes nothing in it before `append`."""

    def __init__(self, path: Path, device: str) -> None:
        self.path, self._device = path, device
        self.classes: tuple[str, ...] = ()
        self.recent: deque[Epoch] = deque(maxlen=_RECENT_EPOCHS)
        self._size, self._newline, self._unended = 0, "\n", False
        check_regular(path)
        with self._disk_errors():
            self._open()
            try:
                self._read(self._file.read())
            except BaseException:
                self.close()
                raise

    def close(self) -> None:
        self._file.close()

    def append(self, epochs: Sequence[Epoch | Unrecorded], classes: Iterable[str]) -> None:
        """Returns once they are on the disk. The file gains a column for each new class."""
        with self._disk_errors():
            columns = tuple(dict.fromkeys([*self.classes, *classes]))
            if self.classes and columns != self.classes:
                self._widen(columns)
            text = "\n" * self._unended + ("" if self.classes else csv_header(columns))
            text += "".join(format_row(epoch, columns) for epoch in epochs)
            self._write(text.replace("\n", self._newline).encode())
        self.classes, self._unended = columns, False

    def _open(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._file = self.path.open("a+b", buffering=0)
        self._file.seek(0)
        self._counts_links = os.fstat(self._file.fileno()).st_nlink > 0  # some shares always say 0
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                self.close()
                raise InputError(
                    f"{self.path}: another monitor is writing it. Stop that one, or name another "
                    "output."
                ) from None
            except OSError:  # a file system with no locks
                pass
            with suppress(OSError):  # makes the file's name last; not every system can
                folder = os.open(self.path.parent, os.O_RDONLY)
                try:
                    os.fsync(folder)
                finally:
                    os.close(folder)

    def _read(self, content: bytes) -> None:
        """A last line that a crash cut short is left out, and the device sends it again."""
        whole, newline, tail = content.rpartition(b"\n")
        if not newline and _is_torn_header(tail.removeprefix(codecs.BOM_UTF8)):
            return
        self._unended = bool(_WHOLE_END.search(tail.decode(errors="replace")))
        header, *lines = (whole or tail).decode("utf-8-sig", errors="replace").split("\n")
        self._newline = "\r\n" if header.endswith("\r") else "\n"
        if not _HEADER.fullmatch(header.strip()):
            raise self._foreign(f"its first line does not begin {_FIXED},p_")
        self.classes = tuple(name[2:] for name in header.strip().split(",")[4:])
        if not _TORN_ROW.fullmatch(tail):
            raise self._foreign("its last line is not an epoch")
        self._unended &= tail.count(b",") == header.count(",")
        self._size = len(content) if self._unended else len(whole) + 1
        if self._unended:
            lines.append(tail.decode(errors="replace"))
        while lines and _UNRECORDED_ROW.fullmatch(lines[-1]):  # the next epoch brings them again
            self._size -= len(lines.pop().encode()) + 1
        self._read_rows(lines)
        if not self.recent:  # a header alone commits to nothing
            self.classes, self._size, self._newline = (), 0, "\n"

    def _read_rows(self, lines: list[str]) -> None:
        rows: deque[re.Match[str]] = deque(maxlen=_RECENT_EPOCHS)
        for place, line in enumerate(lines, 2):
            if not line.strip(", \r") or _UNRECORDED_ROW.fullmatch(line):
                continue
            row = _ROW.fullmatch(line.strip())
            if not row or row[5].count(",") != len(self.classes):
                raise self._foreign(f"line {place} is not an epoch as the monitor writes it")
            if rows and int(row[1]) <= int(rows[-1][1]):
                raise self._foreign(f"the epochs are out of order at line {place}")
            rows.append(row)
        self.recent.extend(map(self._epoch, rows))

    def _epoch(self, row: re.Match[str]) -> Epoch:
        number, start, label, flags, cells = row.groups()
        if "T" in start:
            try:
                datetime.fromisoformat(start)
            except ValueError:
                raise self._foreign(f"epoch {number} starts at {start}, which is no time") from None
        pairs = zip(self.classes, cells.split(",")[1:], strict=True)
        shares = {name: float(cell) for name, cell in pairs if cell}
        names = tuple(filter(None, flags.split("|")))
        return Epoch(self._device, int(number), start, label, names, shares or None)

    def _write(self, data: bytes) -> None:
        try:
            self._file.truncate(self._size)
            unwritten = memoryview(data)
            while unwritten:
                unwritten = unwritten[self._file.write(unwritten) :]
            os.fsync(self._file.fileno())
        except OSError:
            with suppress(OSError):
                self._file.truncate(self._size)
            raise
        if self._counts_links and os.fstat(self._file.fileno()).st_nlink == 0:
            raise InputError(
                f"{self.path}: it was deleted or replaced while the monitor wrote it. Run the "
                "same command again; the device still has the epochs."
            )
        self._size += len(data)

    def _widen(self, columns: tuple[str, ...]) -> None:
        self._file.seek(0)
        rows = self._file.read()[: self._size].decode().splitlines()[1:]
        padding = "," * (len(columns) - len(self.classes))
        text = csv_header(columns) + "".join(f"{row}{padding}\n" for row in rows if row.strip())
        self.close()  # Windows cannot replace an open file
        write_atomically(self.path, text)
        self._open()
        self.classes, self._size = columns, len(text.encode())
        self._newline, self._unended = "\n", False

    def _foreign(self, why: str) -> InputError:
        return InputError(
            f"{self.path}: the monitor cannot go on with this file, as {why}. It is unchanged. "
            "Name a new output, and the device sends all that it still has."
        )

    @contextmanager
    def _disk_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be written ({error.strerror}). Make room or mend that, and "
                "run the same command again; the device still has the epochs."
            ) from error


def check_regular(path: Path) -> None:
    if os.path.exists(path) and not os.path.isfile(path):  # noqa: PTH110, PTH113 - never raise
        raise InputError(f"{path}: the monitor needs an ordinary file, to resume it. Name one.")


def format_row(epoch: Epoch | Unrecorded, classes: Sequence[str]) -> str:
    if isinstance(epoch, Unrecorded):
        return f",{epoch.start_text},gap,{',' * len(classes)}\n"
    shares = epoch.probabilities or {}
    cells = [f"{shares[name]:.3f}" if name in shares else "" for name in classes]
    fields = [str(epoch.number), epoch.start_text, epoch.label, "|".join(epoch.flags), *cells]
    return ",".join(fields) + "\n"


def _is_torn_header(content: bytes) -> bool:
    """After a power cut, a file's last bytes may be zeros."""
    text = content.rstrip(b"\0").decode(errors="replace")
    return _FIXED.startswith(text) or bool(re.fullmatch(_FIXED + r"[\w,]*", text))
