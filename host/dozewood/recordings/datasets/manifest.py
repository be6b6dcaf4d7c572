"""A manifest: a table with a row for each night, which names its files and its person."""

from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from dozewood.recordings.datasets.night import Night
from dozewood.recordings.labels.hypnogram import Hypnogram
from dozewood.recordings.labels.placing import Start, place_labels
from dozewood.recordings.labels.reader import read_hypnogram
from dozewood.recordings.labels.stages import parse_coding
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.reader import read
from dozewood.recordings.recording import MAX_DAYS, Recording
from dozewood.recordings.tables import Table, read_table, stamps
from dozewood.recordings.tables.numbers import is_number, to_number
from dozewood_codegen.errors import InputError, warn

REQUIRED = ("recording", "hypnogram", "subject")
OPTIONAL = ("group", "start", "coding", "rate", "units", "columns", "timezone")
INPUT_FILES = (
    "beat_interval",
    "ecg",
    "heart_rate",
    "temperature",
    "proximal_temperature",
    "counts",
)
"""Optional columns, each of which names a file with that further input."""


def nights(path: Path, options: ReadOptions) -> list[Night]:
    """Check every row before any file is read. Paths count from the manifest's folder."""
    table = read_table(path).with_header(*REQUIRED)
    table = table.where([not row[0].startswith("#") for row in table.rows])
    if not table.rows:
        raise InputError(f"{path}: lists no night. Add a row for each recording.")
    columns = {
        name: table.column(name) for name in (*REQUIRED, *OPTIONAL, *INPUT_FILES) if table.has(name)
    }
    rows = [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
    starts = _starts(table, options)
    found: list[Night] = []
    listed: dict[tuple[Path, Path, ReadOptions], int] = {}
    people: dict[str, str] = {}
    owners: dict[Path, str] = {}
    for index, row in enumerate(rows):
        try:
            recording, labels, own = _checked(path.parent, row, options)
            inputs = [
                _file(path.parent, row[name]) if row.get(name) else None for name in INPUT_FILES
            ]
        except InputError as error:
            raise table.error(index, str(error)) from error
        # P01 and p01 on both sides of a split would flatter every score.
        subject = people.setdefault(row["subject"].casefold(), row["subject"])
        if owners.setdefault(recording.resolve(), subject) != subject:
            raise table.error(index, f"{row['recording']} is another subject's. Correct the row.")
        line = table.lines[index]
        first = listed.setdefault((recording.resolve(), labels.resolve(), own), line)
        if first != line:
            warn(f"{path}, line {line}: repeats line {first}, and is left out.")
            continue
        load = partial(load_pair, recording, labels, own, row.get("coding"), starts[index], *inputs)
        name = Path(recording.name.removesuffix(".gz")).stem
        if any(night.name == name for night in found):
            name = f"{name} (line {line})"
        found.append(Night(name, subject, row.get("group") or None, load, None, recording, own))
    return found


def load_pair(
    recording_path: Path,
    labels_path: Path,
    options: ReadOptions,
    coding: str | None = None,
    start: Start | None = None,
    *input_files: Path | None,
) -> tuple[Recording, Hypnogram]:
    """Read a recording and its labels onto one time line. The last are as in `INPUT_FILES`."""
    inputs = {name: file for name, file in zip(INPUT_FILES, input_files, strict=False) if file}
    recording = read(recording_path, options, needs_samples=False, inputs=inputs)
    near = start if isinstance(start, datetime) else recording.start
    hypnogram = read_hypnogram(labels_path, options, coding=coding, near=near)
    return recording, place_labels(recording, hypnogram, start, options.zone())


def _checked(
    folder: Path, row: dict[str, str], options: ReadOptions
) -> tuple[Path, Path, ReadOptions]:
    for name in REQUIRED:
        if not row[name]:
            raise InputError(f"the {name} is missing. Fill it in, or delete the row.")
    parse_coding(row.get("coding"))
    if row.get("rate") and not is_number(row["rate"]):
        raise InputError(f"the rate {row['rate']!r} is no number. Correct it, or leave it empty.")
    own = replace(
        options,
        rate_hz=to_number(row["rate"]) if row.get("rate") else options.rate_hz,
        units=row.get("units") or options.units,
        columns=row.get("columns") or options.columns,
        timezone=row.get("timezone") or options.timezone,
    )
    return _file(folder, row["recording"]), _file(folder, row["hypnogram"]), own


def _file(folder: Path, cell: str) -> Path:
    for spelled in (cell, cell.replace("\\", "/")):
        path = Path(spelled).expanduser() if spelled.startswith("~/") else folder / spelled
        try:
            if path.exists():
                return path
        except OSError:
            break
    raise InputError(
        f"{folder / cell} does not exist. Give its path from the manifest's folder, or in full."
    )


def _starts(table: Table, options: ReadOptions) -> list[Start | None]:
    cells = table.column("start") if table.has("start") else [""] * len(table.rows)
    cells = [stamps.spell_serial(cell) for cell in cells]
    is_dated = [bool((s := stamps.spelling(c)) and s.has_date and s.has_time) for c in cells]
    dated = iter(table.where(is_dated).datetimes("start", options) if any(is_dated) else [])
    starts: list[Start | None] = []
    for index, cell in enumerate(cells):
        start = next(dated) if is_dated[index] else _undated(cell)
        if cell and start is None:
            raise table.error(
                index,
                f"the start {table.column('start')[index]!r} is no time. Write it like "
                "2024-01-31 22:30:00, or like 90 s for the time from the first sample.",
            )
        starts.append(start)
    return starts


def _undated(cell: str) -> Start | None:
    """Seconds from the first sample, Unix time, or a time of day."""
    seconds = to_number(cell.removesuffix("s").strip())
    if abs(seconds) <= MAX_DAYS * 86_400:
        return seconds
    if 1e9 < seconds < 4e9:
        return datetime.fromtimestamp(seconds, UTC)
    moment = stamps.parse_moment(f"2000-01-01 {cell}", None) if cell else None
    return moment.time() if moment else None
