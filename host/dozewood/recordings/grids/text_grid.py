"""Find where a text table's header and samples begin."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from dozewood.recordings.grids.axes import axis_of
from dozewood.recordings.grids.grid import Column, Grid, finite
from dozewood.recordings.options import named_units_per_g
from dozewood.recordings.tables import stamps
from dozewood.recordings.tables.numbers import detect_grouping, to_numbers, to_reading
from dozewood.recordings.tables.stream import Cells, stream_cells
from dozewood.recordings.tables.text import TextFile
from dozewood_codegen.errors import InputError

_MISSING = {"", "na", "nan", "n/a", "#n/a", "null", "none", "-"}
_LOOK_ROWS = 60


def text_grid(file: TextFile, first_row: int | None = None) -> Grid:
    """The table below any title rows. A format that knows `first_row` has no header."""
    rows, name = file.rows, file.source.name
    kinds = _usual_kinds(rows[first_row or 0 :])
    header: list[str] = []
    if first_row is None:
        first_row = _first_data_row(rows, kinds)
        header = _header(rows[:first_row], kinds)
    body = [row for row in rows[first_row:] if any(row)]
    if not body and _names_axes(header) and not kinds:
        raise InputError(f"{name}: has a header but no rows of samples. Export it again.")
    if not body or (kinds.count("number") < 3 and not _names_axes(header)):
        raise InputError(
            f"{name}: is text without three columns of numbers, so no recording that dozewood "
            "knows. Export the raw acceleration as CSV with the columns time,x,y,z."
        )
    width = Counter(map(len, body)).most_common(1)[0][0]
    cells = [list(column) for column in zip_longest(*body, fillvalue="")]
    header = _fitted(name, header, kinds, cells)
    most = max(width, len(header))
    cells = cells[:most] + [[]] * (most - len(cells))
    grouping = {index: detect_grouping(column) for index, column in enumerate(cells)}
    names = header + [""] * most
    columns = [text_column(i, names[i], column, grouping[i]) for i, column in enumerate(cells)]

    def stream(numbers: Sequence[int], texts: Sequence[int]) -> Iterator[Cells]:
        marks = {index: grouping[index] for index in numbers}
        return stream_cells(file, first_row, (width, most), numbers, texts, marks)

    return Grid(name, "CSV", columns, stream)


def _kind(cell: str) -> str:
    if not math.isnan(to_reading(cell)):
        return "number"
    if cell.lower() in _MISSING:
        return ""
    return "stamp" if stamps.spelling(cell) else "text"


def _usual_kinds(rows: list[list[str]]) -> list[str]:
    """What each column holds, judged by the later rows: titles come first."""
    rows = [row for row in rows if any(row) and not _names_axes(row[:50])]
    rows = [row for row in rows if sum(map(bool, row[:50])) >= 3] or rows
    later = rows[len(rows) // 2 :]
    sample = later[:: max(1, len(later) // _LOOK_ROWS)]
    kinds = []
    for column in zip_longest(*sample, fillvalue=""):
        counted = Counter(map(_kind, column))
        missing = counted.pop("", 0)
        is_filled = counted and counted.total() * 10 > missing
        kinds.append(counted.most_common(1)[0][0] if is_filled else "")
    while kinds and not kinds[-1]:
        kinds.pop()
    return kinds


def _first_data_row(rows: list[list[str]], kinds: list[str]) -> int:
    """The first row with numbers and times where the later rows have theirs."""
    wanted = [index for index, kind in enumerate(kinds) if kind in ("number", "stamp")][:20]
    for index, row in enumerate(rows):
        if row[0].startswith("#") if row else True:
            continue
        found = [_kind(row[i]) if i < len(row) else "" for i in wanted]
        agree = sum(kind == kinds[i] for kind, i in zip(found, wanted, strict=True))
        is_timed = bool(found) and found[0] == "stamp" == kinds[wanted[0]]
        counts_columns = [cell for cell in row if cell] == [*map(str, range(sum(map(bool, row))))]
        if (
            "text" not in found
            and (agree >= (min(3, len(wanted)) or 1) or is_timed)
            and not counts_columns
        ):
            return index
    return len(rows)


def _header(above: list[list[str]], kinds: list[str]) -> list[str]:
    """The nearest row that names three axes, or else the row just above if it is all words."""
    above = [_uncommented(row) for row in above[-20:] if any(row)]
    for index in reversed(range(len(above))):
        if _names_axes(above[index]):
            below = above[index + 1] if index + 1 < len(above) else []
            if not any(map(named_units_per_g, below)):
                return above[index]
            pairs = zip_longest(above[index], below, fillvalue="")
            return [f"{name} ({unit.strip('[]()')})" if unit else name for name, unit in pairs]
    last = above[-1] if above else []
    is_words = sum(_kind(cell) == "text" for cell in last) >= max(3, len(kinds) - 1)
    return last if is_words else []


def _uncommented(row: list[str]) -> list[str]:
    first = row[0].lstrip("#%/ ")
    return row[1:] if row[0] == "#" and len(row) > 1 and " " not in row[1] else [first, *row[1:]]


def _names_axes(row: list[str]) -> bool:
    if "y" not in "".join(row).lower():  # spares rows of numbers the slow look
        return False
    return {found[1] for cell in row if (found := axis_of(cell))} == set("xyz")


def _fitted(name: str, header: list[str], kinds: list[str], cells: list[list[str]]) -> list[str]:
    """The header, moved right where R's row names or a date split from its time come first."""
    named = len(header)
    while named and not header[named - 1]:
        named -= 1
    if not named or named >= len(kinds):
        return header
    first = text_column(0, "", cells[0])
    is_split = kinds[:2] == ["stamp", "stamp"]
    if named == len(kinds) - 1 and (is_split or (first.counts_rows and _is_time(header[0], cells))):
        return ["", *header[:named]]
    if all(re.fullmatch(r"-?\d*", cell) for column in cells[1:] for cell in column[:50]):
        raise InputError(
            f"{name}: has {len(kinds)} cells in a row under {named} names, as when decimal commas "
            "meet a comma as separator. Save it again with semicolons or decimal points."
        )
    return header


def _is_time(first_name: str, cells: list[list[str]]) -> bool:
    """Whether the first name belongs to the second column."""
    second = text_column(1, "", cells[1])
    return bool(axis_of(first_name) or second.spelling or second.runs_one_way)


def text_column(index: int, name: str, cells: list[str], grouping: str = "") -> Column:
    """What a column of text holds, by most of its first cells."""
    filled = [cell for cell in cells if cell.lower() not in _MISSING]
    sample = filled[:: max(1, len(filled) // _LOOK_ROWS)]
    kind = Counter(map(_kind, sample)).most_common(1)[0][0] if sample else ""
    if kind == "number":
        return Column(index, name, finite(to_numbers(filled, grouping, to_reading)))
    if kind == "stamp":
        return Column(index, name, stamps=filled, spelling=stamps.usual_spelling(sample))
    return Column(index, name, distinct_texts=len(set(filled)))
