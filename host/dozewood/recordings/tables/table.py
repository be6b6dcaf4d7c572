"""A small table, held whole: a hypnogram, a diary, a manifest or a file of epochs."""

import csv
import io
import os
import re
import unicodedata
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone
from functools import lru_cache

import numpy as np

from dozewood.recordings.options import ReadOptions
from dozewood.recordings.recording import Floats
from dozewood.recordings.sources import open_source
from dozewood.recordings.tables import stamps, text
from dozewood.recordings.tables.numbers import is_number, to_numbers
from dozewood_codegen.errors import InputError

MAX_ROWS = 1_100_000  # a year of epochs


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """Lower-case words without accents or punctuation, so that spellings compare equal."""
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", "".join(letters).casefold()))


@dataclass(frozen=True)
class Table:
    """Trimmed cells. No row is empty."""

    name: str
    rows: list[list[str]]
    lines: list[int]
    """Each row's line in the file, from 1."""
    names: tuple[str, ...] = ()
    """The header in lower case, with underscores for spaces. Empty until one is chosen."""

    def with_header(self, *required: str) -> "Table":
        """The rows below the first row that has all these names."""
        wanted = {fold(name) for name in required}
        for index, row in enumerate(self.rows[:1000]):
            if wanted <= {fold(cell) for cell in row}:
                return self.below(index)
        raise InputError(
            f"{self.name}: has no row that names the columns {', '.join(required)}. "
            "Add that header, or check that this is the file you meant."
        )

    def below(self, index: int) -> "Table":
        """The rows below row `index`, which is their header."""
        names = tuple("_".join(cell.lower().split()) for cell in self.rows[index])
        return Table(self.name, self.rows[index + 1 :], self.lines[index + 1 :], names)

    def where(self, keep: list[bool]) -> "Table":
        """The rows that `keep` marks."""
        kept = [index for index, wanted in enumerate(keep) if wanted]
        return replace(self, rows=[self.rows[i] for i in kept], lines=[self.lines[i] for i in kept])

    @property
    def width(self) -> int:
        """The most cells in any row."""
        return max(map(len, self.rows), default=0)

    def find(self, pattern: str) -> list[int]:
        """The columns whose folded names hold a match of `pattern`."""
        return [index for index, name in enumerate(self.names) if re.search(pattern, fold(name))]

    def has(self, name: str) -> bool:
        """Whether a column has this name, in any case."""
        return fold(name) in map(fold, self.names)

    def column(self, key: str | int) -> list[str]:
        """A column's cells, by name or index. A missing cell is empty."""
        if isinstance(key, str):
            if not self.has(key):
                raise InputError(f"{self.name}: has no column {key}. Add it.")
            key = [fold(name) for name in self.names].index(fold(key))
        return [row[key] if key < len(row) else "" for row in self.rows]

    def is_numeric(self, key: str | int) -> bool:
        """Whether most of a column's filled cells are numbers."""
        cells = [cell for cell in self.column(key)[:200] if cell]
        return sum(map(is_number, cells)) > len(cells) / 2

    def numbers(self, key: str | int) -> Floats:
        """A column's numbers. An empty cell is NaN; other text is an error."""
        cells = self.column(key)
        values = to_numbers(cells)
        for row in np.flatnonzero(~np.isfinite(values)):
            if cells[row]:
                raise self.error(int(row), f"{cells[row]!r} is no number. Correct it.")
        return values

    def spelling(self, key: str | int) -> stamps.Spelling | None:
        """How most of a column's filled cells spell a date or time, if they do."""
        return stamps.usual_spelling(replace(self, rows=self.rows[:50]).column(key))

    def datetimes(self, key: str | int, options: ReadOptions | None = None) -> list[datetime]:
        """A column's dates and times. Those with an offset keep it."""
        return self.to_datetimes(self.column(key), (options or ReadOptions()).day_first)

    def to_datetimes(
        self, cells: list[str], day_first: bool | None, near: datetime | None = None
    ) -> list[datetime]:
        """As `datetimes`, for one cell of each row."""
        cells = [stamps.spell_serial(cell) for cell in cells]
        texts = stamps.as_texts(cells)
        day_first = stamps.settle_day_first(self.name, [texts], day_first, near)
        local = stamps.to_microseconds(texts, day_first, in_utc=False)
        offsets = local - stamps.to_microseconds(texts, day_first)
        moments = []
        for row, cell in enumerate(cells):
            spelled = stamps.spelling(cell)
            if not (spelled and spelled.has_date and abs(offsets[row]) < stamps.DAY_US):
                raise self.error(row, f"{cell!r} is no date. Write it like 2024-01-31 22:30:00.")
            moment = stamps.UNIX_EPOCH + timedelta(microseconds=local[row])
            if spelled.has_zone:
                offset = timedelta(seconds=round(offsets[row] / stamps.SECOND_US))
                moment = moment.replace(tzinfo=timezone(offset) if offset else UTC)
            moments.append(moment)
        return moments

    def error(self, row: int, cause_and_remedy: str) -> InputError:
        """An error that names the file and the row's line."""
        return InputError(f"{self.name}, line {self.lines[row]}: {cause_and_remedy}")


def read_table(path: str | os.PathLike[str]) -> Table:
    """Read a table in any common encoding and separator, compressed or not."""
    source = open_source(path)
    return parse_table(source.name, text.whole_text(source))


def parse_table(name: str, content: str) -> Table:
    """Split decoded text into rows, without Excel's `sep=` line or a Markdown fence."""
    if content.count("\n") > MAX_ROWS:
        raise InputError(f"{name}: is over the limit of {MAX_ROWS:,} rows. Split it.")
    lines = ["" if line.startswith("```") else line for line in content.split("\n")]
    separator = text.detect_separator([line[: text.MAX_LINE_BYTES] for line in lines if line])
    if re.match(r'"?sep=', lines[0], re.IGNORECASE):
        lines[0] = ""
    if separator == text.SPACES:
        lines = [text.join_am_pm(" ".join(line.split())) for line in lines]
    try:
        whole = io.StringIO("\n".join(lines))
        reader = csv.reader(whole, delimiter=separator, skipinitialspace=True, strict=True)
        numbered = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error:
        numbered = [(number, text.split(line, separator)) for number, line in enumerate(lines, 1)]
    numbered = [(number, row) for number, row in numbered if any(row)]
    if not numbered:
        raise InputError(f"{name}: is empty. Export it again.")
    return Table(name, [row for _, row in numbered], [number for number, _ in numbered])
