"""DualSleep: a CSV for each person, with a sensor on the back and the thigh, and a label."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from dozewood.recordings.datasets.night import Night, Source
from dozewood.recordings.grids import Known, read_grid, text_grid
from dozewood.recordings.grids.axes import chosen_index
from dozewood.recordings.labels.hypnogram import UNSCORED, Hypnogram
from dozewood.recordings.labels.stages import parse_coding, stage_of
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.recording import Recording
from dozewood.recordings.sources import open_source
from dozewood.recordings.tables.text import TextFile
from dozewood.recordings.timeline import assemble
from dozewood_codegen.errors import InputError

SOURCE = Source(
    "Logacjov, Skarpsno, Kongsvold, Bach and Mork, DualSleep, doi:10.18710/UGNIFE",
    (
        "DualSleep's sensors were on the thigh and the lower back, not the wrist.",
        "DualSleep has nights only, of 29 adults, 11 of them referred to a sleep clinic.",
    ),
)
THIGH = "thigh_x,thigh_y,thigh_z"
_FIELDS = (b"timestamp", b"back_x", b"thigh_x", b"label")
_MAX_WAIT_S = 1.0


def nights(folder: Path, options: ReadOptions) -> list[Night]:
    """The thigh's sensor, unless `--columns` names the back's."""
    own = replace(options, columns=options.columns or THIGH)
    files = [file for file in sorted(folder.glob("*.csv")) if file.is_file() and _has_fields(file)]
    return [Night(f.stem, f.stem, None, partial(_load, f, own), SOURCE, f, own) for f in files]


def _has_fields(path: Path) -> bool:
    with path.open("rb") as file:
        header = file.readline(500)
    return all(field in header for field in _FIELDS)


def _load(path: Path, options: ReadOptions) -> tuple[Recording, Hypnogram]:
    grid = text_grid(TextFile.sniff(open_source(path)))
    recording = assemble(grid.name, read_grid(grid, options), options)
    # Read in the temperature's place, the codes go through the same repairs of time as the samples.
    label = chosen_index(grid.name, [column.name for column in grid.columns], "label")
    coded = assemble(grid.name, read_grid(grid, options, Known(temperature=label)), options)
    onsets, ends, stages = [], [], []
    for chunk in coded.chunks():
        times = chunk.times_s
        codes = np.nan_to_num(chunk.temperature_c if chunk.temperature_c is not None else 0 * times)
        changes = (np.diff(codes) != 0) | (np.diff(times) > _MAX_WAIT_S)
        firsts = np.append(0, np.flatnonzero(changes) + 1)
        onsets += times[firsts].tolist()
        ends += (times[np.append(firsts[1:], len(times)) - 1] + 1 / coded.sample_rate_hz).tolist()
        stages += [_stage(grid.name, code) for code in codes[firsts].tolist()]
    return recording, Hypnogram.from_events(grid.name, onsets, np.subtract(ends, onsets), stages)


def _stage(name: str, code: float) -> str:
    stage = stage_of(f"{code:g}", parse_coding("dualsleep")) if code else UNSCORED
    if stage is None:
        raise InputError(f"{name}: has the label {code:g}, and not 81 to 86. Download it again.")
    return stage
