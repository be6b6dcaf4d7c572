"""Sleep diaries: when someone says they were in bed, napped, or took the sensor off."""

import os
import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, time, timedelta
from itertools import pairwise
from typing import Literal

import numpy as np

from dozewood.recordings.labels.hypnogram import Hypnogram
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.tables import stamps
from dozewood.recordings.tables.table import Table, fold, read_table
from dozewood_codegen.errors import InputError, warn

Kind = Literal["sleep", "nap", "nonwear"]

DAY = timedelta(days=1)
NOON = time(12)

# Each in order of preference: time in bed comes before time asleep.
_STARTS = (
    r"\b(in|into|to) ?bed|^bed(time)?\b|^inbed",
    r"lights? ?(out|off)",
    r"start|begin|^from\b",
    r"onset|asleep|^sleep( time)?$",
)
_ENDS = (
    r"out ?(of )?bed|\b(get|got) ?up|^a?rise|^up\b",
    r"lights? ?on",
    r"\b(end|stop|until)|^to$",
    r"wake|woke|offset",
)
_KIND = r"^(event|type|kind|label|activity|state|period)\b"
_KINDS: dict[Kind, str] = {
    "nap": r"\bnap",
    "nonwear": r"no[nt]? ?(wear|worn)|\boff\b|removed",
    "sleep": r"sleep|night|bed|^rest|^main|^$",
}


@dataclass(frozen=True)
class DiaryEntry:
    """One stretch of a diary. Its times have a zone only where the file or the user gave one."""

    start: datetime
    end: datetime
    kind: Kind = "sleep"


def read_diary(
    path: str | os.PathLike[str],
    options: ReadOptions | None = None,
    *,
    near: datetime | None = None,
) -> list[DiaryEntry]:
    """A diary's entries in order. `near`, the recording's start, dates those that lack a date."""
    table = read_table(path)
    rows = [[stamps.spell_serial(cell) for cell in row] for row in table.rows]
    return from_table(replace(table, rows=rows), options or ReadOptions(), near)


def is_diary(table: Table) -> bool:
    """Whether the rows are whole nights and naps, and not scored epochs."""
    found = _layout(table)
    if found is None:
        return False
    body = found[0]
    kinds = {fold(cell) for column in body.find(_KIND)[:1] for cell in body.column(column)}
    return all(_kind(kind) and not re.search(r"\d|stage|rem|wake", kind) for kind in kinds)


def from_table(table: Table, options: ReadOptions, near: datetime | None) -> list[DiaryEntry]:
    """As `read_diary`, for a table already read."""
    found = _layout(table)
    if found is None:
        raise InputError(
            f"{table.name}: has no columns for the start and end of sleep with times in them. "
            "Fill in columns named start and end, or date, bedtime and waketime."
        )
    table, starts, ends = found
    for column in table.find(r"^(id|(subject|participant|patient|person)( id)?)$")[:1]:
        if len(set(table.column(column)) - {""}) > 1:
            raise InputError(f"{table.name}: holds several people. Save one person to a file.")
    if len(table.rows) == 1 and len(starts) == len(ends) > 1:  # GGIR: a pair of columns a night
        row = [*table.rows[0], *[""] * len(table.names)]
        nights = [[row[start], row[end]] for start, end in zip(starts, ends, strict=True)]
        table, starts, ends = Table(table.name, nights, table.lines * len(nights)), [0], [1]
    entries = _entries(table, starts[0], ends[0], options, near)
    if not entries:
        raise InputError(f"{table.name}: has no row with both a start and an end. Fill one in.")
    return entries


def to_hypnogram(name: str, entries: list[DiaryEntry]) -> Hypnogram:
    """Sleep within the entries, and wake between those less than a day apart."""
    origin = entries[0].start
    stretches = [(e.start, e.end, "nonwear" if e.kind == "nonwear" else "sleep") for e in entries]
    for earlier, later in pairwise(entries):
        if timedelta() < later.start - earlier.end < DAY:
            stretches.append((earlier.end, later.start, "wake"))
    onsets = np.array([seconds_between(origin, start) for start, _, _ in stretches])
    ends = np.array([seconds_between(origin, end) for _, end, _ in stretches])
    stages = [stage for _, _, stage in stretches]
    return replace(Hypnogram.from_events(name, onsets, ends - onsets, stages), start=origin)


def seconds_between(earlier: datetime, later: datetime) -> float:
    """True seconds where both have a zone, which plain subtraction does not give."""
    if earlier.tzinfo and later.tzinfo:
        earlier, later = earlier.astimezone(UTC), later.astimezone(UTC)
    return (later.replace(tzinfo=None) - earlier.replace(tzinfo=None)).total_seconds()


def _layout(table: Table) -> tuple[Table, list[int], list[int]] | None:
    """The rows below the header, and the columns of starts and of ends."""
    for index, row in enumerate(table.rows[:100]):
        if not any(re.search("|".join(_STARTS), fold(cell)) for cell in row):
            continue
        body = table.below(index)
        timed = [c for c in range(len(row))[:200] if (s := body.spelling(c)) and s.has_time]
        ends = _first_match(body, _ENDS, timed)
        starts = _first_match(body, _STARTS, [column for column in timed if column not in ends])
        if starts and ends:
            return body, starts, ends
    return None


def _first_match(table: Table, patterns: tuple[str, ...], columns: list[int]) -> list[int]:
    matches = ([c for c in table.find(pattern) if c in columns] for pattern in patterns)
    return next(filter(None, matches), [])


def _kind(text: str) -> Kind | None:
    return next((kind for kind, pattern in _KINDS.items() if re.search(pattern, text)), None)


def _entries(
    table: Table, start: int, end: int, options: ReadOptions, near: datetime | None
) -> list[DiaryEntry]:
    labels = table.column(table.find(_KIND)[0]) if table.find(_KIND) else [""] * len(table.rows)
    kinds = [_kind(fold(label)) for label in labels]
    days, by_evening = _days(table, start, near)
    rows = zip(table.column(start), table.column(end), kinds, strict=True)
    usable = [
        bool(fold(first) not in ("", "na") and fold(last) not in ("", "na") and kind)
        for first, last, kind in rows
    ]
    if not all(usable):
        warn(
            f"{table.name}: left out {usable.count(False)} rows that lack a start or an end or "
            f"are no sleep, nap or non-wear, the first on line {table.lines[usable.index(False)]}."
        )
    table = table.where(usable)
    days = [day for day, keep in zip(days, usable, strict=True) if keep]
    kept = [kind for kind, keep in zip(kinds, usable, strict=True) if keep and kind]
    spans = _spans(table, start, end, days, options, near)
    as_written = [DiaryEntry(*span, kind) for span, kind in zip(spans, kept, strict=True)]
    entries = as_written
    if by_evening:
        entries = [_after_evening(entry) for entry in as_written]
        if _overlap(entries) and not _overlap(as_written):
            entries = as_written
    return sorted(entries, key=lambda entry: entry.start)


def _days(table: Table, start: int, near: datetime | None) -> tuple[list[str], bool]:
    """A date for each bare time of day, and whether that date names the evening before."""
    spelling = table.spelling(start)
    if spelling is None or spelling.has_date:
        return [""] * len(table.rows), False
    for column in [*table.find("date|day|night"), *range(table.width)]:
        if (dated := table.spelling(column)) and dated.has_date:
            days = [re.sub(r"[ T]00?:00(:00)?$", "", cell) for cell in table.column(column)]
            return days, column not in table.find("|".join(_STARTS))
    if near is None:
        raise InputError(f"{table.name}: gives no dates. Add a column date, for each evening.")
    # A recording that starts in the small hours starts within the night before.
    first = (near - timedelta(hours=4)).date()
    return [str(first + index * DAY) for index in range(len(table.rows))], True


def _spans(
    table: Table, start: int, end: int, days: list[str], options: ReadOptions, near: datetime | None
) -> list[tuple[datetime, datetime]]:
    firsts = [f"{day} {cell}".strip() for day, cell in zip(days, table.column(start), strict=True)]
    lasts = table.column(end)
    is_dated = [bool((spelled := stamps.spelling(cell)) and spelled.has_date) for cell in lasts]
    lasts = [c if dated else f"2000-01-01 {c}" for c, dated in zip(lasts, is_dated, strict=True)]
    twice = replace(table, lines=table.lines * 2)
    moments = twice.to_datetimes(firsts + lasts, options.day_first, near)
    zone = options.zone() or next((moment.tzinfo for moment in moments if moment.tzinfo), None)
    moments = [moment if moment.tzinfo else moment.replace(tzinfo=zone) for moment in moments]
    spans = []
    for row, (first, last) in enumerate(zip(moments, moments[len(firsts) :], strict=False)):
        if not is_dated[row]:
            last = datetime.combine(first.date(), last.timetz())
            last += DAY if last <= first else timedelta()
        if last <= first:
            raise table.error(row, "the end is not after the start. Correct the date.")
        spans.append((first, last))
    return spans


def _after_evening(entry: DiaryEntry) -> DiaryEntry:
    """A night that begins after midnight belongs to the day after its evening's date."""
    if entry.kind != "sleep" or entry.start.time() >= NOON or entry.end - entry.start > DAY:
        return entry
    return replace(entry, start=entry.start + DAY, end=entry.end + DAY)


def _overlap(entries: list[DiaryEntry]) -> bool:
    nights = sorted((e for e in entries if e.kind == "sleep"), key=lambda entry: entry.start)
    return any(later.start < earlier.end for earlier, later in pairwise(nights))
