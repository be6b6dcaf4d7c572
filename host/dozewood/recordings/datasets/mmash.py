"""MMASH summed to minutes: one table of everyone's ActiGraph counts and time in bed."""

import zlib
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from dozewood.recordings.datasets.night import Night, Source
from dozewood.recordings.labels.hypnogram import UNSCORED, Hypnogram
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.recording import Recording, Series
from dozewood.recordings.tables import Table, read_table
from dozewood_codegen.errors import InputError
from dozewood_codegen.inputs import COUNTED

SOURCE = Source(
    "Rossi et al., Multilevel Monitoring of Activity and Sleep in Healthy People, Data 5(4):91, "
    "2020; PhysioNet, doi:10.13026/cerq-fc86",
    (
        "MMASH has one day of each of its healthy adults, from an ActiGraph on the wrist.",
        "MMASH's labels are times in and out of bed. It has no polysomnography.",
    ),
)
_AXES = ("axis1", "axis2", "axis3")
_MINUTE_S = 60.0


def nights(folder: Path, options: ReadOptions) -> list[Night]:
    """One day for each person."""
    file = folder / "counts_per_minute.csv"
    if not file.is_file():
        return []
    subjects = dict.fromkeys(filter(None, _table(file).column("subject")))
    return [
        Night(f"user_{subject}", subject, None, partial(_load, file, subject), SOURCE, file)
        for subject in subjects
    ]


def _table(file: Path) -> Table:
    """Everyone is in the one file, so it is parsed once for each content."""
    try:
        return _parse(file, zlib.crc32(file.read_bytes()))
    except OSError:
        return _parse(file, None)  # which says why it cannot be read


@lru_cache(maxsize=1)
def _parse(file: Path, _checksum: int | None) -> Table:
    return read_table(file).with_header("subject", "minute", *_AXES, "seconds", "in_bed")


def _load(file: Path, subject: str) -> tuple[Recording, Hypnogram]:
    """The source lacks some seconds of most minutes, so each count is scaled to the whole."""
    table, name = _table(file), f"{file}, subject {subject}"
    table = table.where([cell == subject for cell in table.column("subject")])
    table = table.where(((table.numbers("seconds") > 0) & (table.numbers("minute") >= 0)).tolist())
    if not table.rows:
        raise InputError(f"{name}: has no minute with data. Delete its rows.")
    minutes, scale = table.numbers("minute"), _MINUTE_S / table.numbers("seconds")
    times_s = (minutes - minutes.min()) * _MINUTE_S
    series = {
        own: Series.tidied(times_s, table.numbers(axis) * scale)
        for own, axis in zip(COUNTED, _AXES, strict=True)
    }
    in_bed = table.numbers("in_bed")
    stages = np.select([in_bed == 1, in_bed == 0], ["in_bed", "out_of_bed"], UNSCORED)
    labels = Hypnogram.from_events(name, times_s, np.full(len(times_s), _MINUTE_S), stages)
    return Recording.from_series(series, name=name), labels
