"""Decode a text file and split its lines into cells, whatever wrote it."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from dozewood.recordings.sources import HEAD_BYTES, ByteSource
from dozewood_codegen.errors import InputError, warn

MAX_LINE_BYTES = 1 << 16
MAX_COLUMNS = 1000
MAX_WHOLE_BYTES = 32 << 20  # for labels and lists, which are held in memory
BLOCK_BYTES = 4 << 20
SPACES = " "
AM_PM_GAP = r"(?<=\d) (?=[AP]M\b)"

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_DECIMAL_COMMA = re.compile(r'[;\t|]\s*"?-?\d+,\d|^\s*\S+(\s+-?\d+,\d+){2}\s*($|\s)')
_NUMBERS_APART = re.compile(r"([;\t|])-?\d[\d.]*\1-?\d")


def detect_encoding(head: bytes) -> str:
    """By byte-order mark, then by zero bytes, then UTF-8 if mostly valid, else Windows-1252."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    start = head[:200]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    invalid = text.count("\ufffd")
    return "cp1252" if 2 * invalid > len(text) - len(text.encode("ascii", "ignore")) else "utf-8"


def decode(data: bytes) -> str:
    """The text, with plain line ends."""
    text = data.decode(detect_encoding(data), errors="replace")
    return re.sub("\r+\n|\r", "\n", text).replace("\ufeff", "").replace("\x00", "")


def is_text(head: bytes) -> bool:
    """Whether a file that starts with `head` is text."""
    text = decode(head)[:4096]
    controls = len(re.findall("[\x01-\x08\x0e-\x19\x1c-\x1f]", text))
    return bool(text.strip()) and controls <= len(text) / 50


def whole_text(source: ByteSource) -> str:
    """All of a small text file."""
    if source.is_folder:
        raise InputError(f"{source.name}: is a folder. Name a file in it.")
    if len(source.members) == 1:
        return whole_text(next(iter(source.members.values())).unpacked())
    data = source.first(MAX_WHOLE_BYTES + 1)
    if len(data) > MAX_WHOLE_BYTES:
        raise InputError(
            f"{source.name}: is over the limit of {MAX_WHOLE_BYTES >> 20} MiB for a table of "
            "labels or files. Check that it is the file you meant, or split it."
        )
    if not data.strip():
        raise InputError(f"{source.name}: is empty. Export it again.")
    if not is_text(data[:HEAD_BYTES]):
        raise InputError(f"{source.name}: is not text. Save it as CSV.")
    if detect_encoding(data) == "cp1252" and re.search(rb"[\x80-\xff]{3}", data):
        warn(
            f"{source.name}: does not state its encoding, and is read as Windows-1252. "
            "If its names look wrong, save it as UTF-8."
        )
    return decode(data)


def detect_separator(lines: list[str]) -> str:
    """The separator that gives the most lines the same number of cells."""
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0], re.IGNORECASE)):
        return declared[1] if declared[1] in "\t;,|" else SPACES
    lines = [line for line in lines if line.strip() and not line.startswith("#")]
    sample = lines if len(lines) <= 400 else lines[len(lines) // 2 :][:200] + lines[-200:]
    starts = (line[:500] for line in sample)
    inner_commas = sum(bool(_DECIMAL_COMMA.search(s) or _NUMBERS_APART.search(s)) for s in starts)
    agreement = {}
    for separator in "\t;|" if inner_commas > len(sample) / 2 else "\t;,|":
        widths = Counter(len(split(line, separator)) for line in sample)
        # More cells win a near tie, as when each line's time has a comma in it.
        scores = (n * (1 + min(width, 6) / 20) for width, n in widths.items() if width > 1)
        agreement[separator] = max(scores, default=0.0)
    best = max(agreement, key=agreement.__getitem__)
    spaced = sum(bool(re.match(r"\s*[-+]?\d\S*\s+\S", line)) for line in sample)
    return SPACES if spaced > 2 * agreement[best] else best


def join_am_pm(line: str) -> str:
    """Where spaces part the cells, keep AM or PM with its time."""
    return re.sub(AM_PM_GAP, "", line)


def split(line: str, separator: str) -> list[str]:
    """One line's cells, trimmed and unquoted. A stray quote spoils only its own line."""
    line = join_am_pm(line) if separator == SPACES else line
    if '"' in line and len(line) <= MAX_LINE_BYTES:
        cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(None if separator == SPACES else separator)
    return [cell.strip() for cell in cells]


@dataclass(frozen=True)
class TextFile:
    """A text table that may be too large to hold: its first rows, and a stream of the rest."""

    source: ByteSource
    separator: str
    rows: list[list[str]]
    """The first lines that are not empty, as cells."""

    @classmethod
    def sniff(cls, source: ByteSource) -> "TextFile":
        """Look at the start of `source`."""
        lines = [line for line in decode(source.head).split("\n") if line]
        if max(map(len, lines)) > MAX_LINE_BYTES - 1:
            raise _long_line(source.name)
        if len(source.head) == HEAD_BYTES:
            lines = lines[:-1] or lines
        separator = detect_separator(lines)
        rows = [split(line, separator) for line in lines[:5000]]
        check_width(source.name, max(map(len, rows)))
        return cls(source, separator, rows)

    def blocks(self, skip: int) -> Iterator[bytes]:
        """Whole lines after the first `skip` of `rows`, with any line ends."""
        for block in self._whole_lines():
            block = tidy(block) if skip else block.removeprefix(codecs.BOM_UTF8)
            while skip and block:
                line, _, block = block.partition(b"\n")
                skip -= bool(line.replace(codecs.BOM_UTF8, b"").strip(b"\x00"))
            yield block

    def _whole_lines(self) -> Iterator[bytes]:
        rest = b""
        for data in self._ascii_compatible():
            near_end = max(0, len(data) - MAX_LINE_BYTES)
            cut = max(data.rfind(b"\n"), data.rfind(b"\r", near_end)) + 1
            block = b"".join([rest, memoryview(data)[:cut]]) if cut else b""
            # A failing card pads a file with zero bytes, which are no long line.
            rest = (b"" if cut else rest) + data[cut:].replace(b"\x00", b"")
            if len(rest) > MAX_LINE_BYTES:
                raise _long_line(self.source.name)
            yield block
        if rest and not self.source.damaged:
            yield self._without_cut_number(rest) + b"\n"

    def _without_cut_number(self, line: bytes) -> bytes:
        """A last line loses its last cell if that has fewer decimals than every row's above."""
        usual = {_decimals(row[-1]) for row in self.rows[len(self.rows) // 2 : -1] if row}
        before, separator, cell = line.rpartition(self.separator.encode())
        is_cut = len(usual) == 1 and _decimals(cell.decode("latin-1").strip()) < min(usual)
        return before + separator if is_cut and len(self.rows) > 100 and b'"' not in line else line

    def _ascii_compatible(self) -> Iterator[bytes]:
        encoding = detect_encoding(self.source.head)
        wide = encoding.startswith(("utf-16", "utf-32"))
        decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
        gathered: list[bytes] = []
        size = 0
        for piece in self.source.pieces():
            gathered.append(decoder.decode(piece).encode() if wide else piece)
            size += len(piece)
            if size >= BLOCK_BYTES:
                yield b"".join(gathered)
                gathered, size = [], 0
        yield b"".join(gathered)


def _decimals(cell: str) -> int:
    found = re.search(r"\d[.,](\d+)", cell)
    return len(found[1]) if found else 0


def check_width(name: str, columns: int) -> None:
    """Refuse a table with more columns than any recording has."""
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{name}: is over the limit of {MAX_COLUMNS:,} columns. "
            "Save it with one row a sample, and only the time and the three axes."
        )


def tidy(block: bytes) -> bytes:
    """The lines, each ending in LF and none empty."""
    block = block.replace(b"\r", b"\n")
    while b"\n\n" in block:
        block = block.replace(b"\n\n", b"\n")
    return block.removeprefix(b"\n").removeprefix(codecs.BOM_UTF8).removeprefix(b"\n")


def _long_line(name: str) -> InputError:
    return InputError(
        f"{name}: has a line over the limit of {MAX_LINE_BYTES >> 10} KiB. "
        "Save it as CSV with one row a sample."
    )
