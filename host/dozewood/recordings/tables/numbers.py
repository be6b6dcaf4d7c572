"""Numbers as spreadsheets spell them."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np

from dozewood.recordings.options import named_units_per_g
from dozewood.recordings.recording import Floats

MAX_NUMBER = 1e30  # beyond any time or value, and far from overflowing in any unit

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' \u2019])\d{3}(\1\d{3})*")
_WITH_UNIT = re.compile(r"(.{0,40}\d)\s?(m?g|m/s(?:\^?2|²)|m?s|°C)", re.IGNORECASE)


def to_number(cell: str, grouping: str = "") -> float:
    """NaN for what is no number. A lone comma is a decimal mark, unless it is the `grouping`."""
    if len(cell) > 64:
        return math.nan
    text = cell.replace(grouping, "") if grouping else cell
    if not _NUMBER.fullmatch(text):
        text = unicodedata.normalize("NFKC", text).strip().replace("\u2212", "-")
        text = text[1:].removesuffix("'") if text.startswith("'") else text
        if text.endswith("-") or (text.startswith("(") and text.endswith(")")):
            text = "-" + text.removeprefix("(")[:-1]
        grouped = _GROUPED.match(text)
        if grouped and (grouped[1] not in ".," or text.count(".") + text.count(",") > 1):
            text = text.replace(grouped[1], "")
        text = text.replace(",", ".")
    number = float(text) if _NUMBER.fullmatch(text) else math.nan
    return number if abs(number) < MAX_NUMBER else math.nan


def to_reading(cell: str, grouping: str = "") -> float:
    """As `to_number`. A cell with a unit of its own, like `998 mg`, comes out in g, s or °C."""
    found = _WITH_UNIT.fullmatch(cell) if cell[-1:].isalpha() or "/" in cell else None
    if found is None:
        return to_number(cell, grouping)
    unit = found[2].lower()
    return to_number(found[1], grouping) / (1000 if unit == "ms" else named_units_per_g(unit) or 1)


def to_numbers(
    cells: Sequence[str], grouping: str = "", parse: Callable[[str, str], float] = to_number
) -> Floats:
    """`parse` for a column. Sensors repeat their values, so each is worked out once."""
    known = {cell: parse(cell, grouping) for cell in set(cells)}
    return np.fromiter(map(known.__getitem__, cells), np.float64, len(cells))


def is_number(cell: str) -> bool:
    """Whether `cell` spells a number."""
    return not math.isnan(to_number(cell))


def detect_grouping(cells: Sequence[str]) -> str:
    """The mark between thousands where whole numbers like 998 stand beside ones like 1,004."""
    for mark in ",.":
        marked = [cell for cell in cells if mark in cell]
        whole = (abs(to_number(cell)) for cell in cells if mark not in cell)
        if marked and all(map(_GROUPED.fullmatch, marked)) and any(n >= 20 for n in whole):
            return mark
    return ""
