"""MIT-BIH Polysomnographic Database as text: `slp01a.rr` from ann2rr, `slp01a.an` from rdann."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from dozewood.recordings.datasets.night import Night, Source
from dozewood.recordings.labels.hypnogram import EPOCH_S, UNSCORED, Hypnogram
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.reader import read
from dozewood.recordings.recording import Recording
from dozewood.recordings.sources import open_source
from dozewood.recordings.tables.text import whole_text
from dozewood_codegen.errors import warn

SOURCE = Source(
    "Ichimaru and Moody, MIT-BIH Polysomnographic Database, 1999; PhysioNet, doi:10.13026/C23K5S",
    (
        "slpdb's 16 people are men who were examined for sleep apnoea.",
        "slpdb's beats were marked on a clinical ECG, so they are cleaner than a wearable's.",
    ),
)
_RATE_HZ = 250
_STAGES = {"W": "wake", "1": "n1", "2": "n2", "3": "n3", "4": "n3", "R": "rem"}
_ROW = re.compile(r"^ *[\d:.]+ +(\d{1,12}) [^\t\n]*\t(\S+)", re.MULTILINE)


def nights(folder: Path, options: ReadOptions) -> list[Night]:
    """`slp01a` and `slp01b` are one man."""
    found = []
    for file in sorted(folder.glob("slp*.rr")):
        labels = file.with_suffix(".an")
        if labels.is_file():
            subject = re.sub("[a-z]$", "", file.stem)
            found.append(
                Night(file.stem, subject, None, partial(_load, file, labels), SOURCE, file)
            )
        else:
            warn(f"{file}: has no labels at {labels}, and is left out.")
    return found


def _load(file: Path, labels: Path) -> tuple[Recording, Hypnogram]:
    """A row has its sample number, and its stage before any events. Movement time has no stage."""
    recording = read(file, needs_samples=False)
    rows = _ROW.findall(whole_text(open_source(labels)))
    onsets_s = np.array([int(sample) // _RATE_HZ for sample, _ in rows]) - recording.first_time_s
    stages = [_STAGES.get(word, UNSCORED) for _, word in rows]
    return recording, Hypnogram.from_events(str(labels), onsets_s, [EPOCH_S] * len(rows), stages)
