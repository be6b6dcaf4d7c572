"""ICHI14: a file of samples and stages for each night, such as `p002.npy`."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from dozewood.recordings.datasets.night import Night, Source
from dozewood.recordings.formats import ichi14
from dozewood.recordings.labels.hypnogram import Hypnogram
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.recording import Recording
from dozewood.recordings.sources import open_source

SOURCE = Source(
    "Borazio, Berlin, Kücükyildiz, Scholl and Van Laerhoven, Towards Benchmarked Sleep Detection "
    "with Wrist-Worn Sensing Units, IEEE ICHI 2014",
    (
        "ICHI14's people are sleep-lab patients, mostly with sleep apnoea.",
        "ICHI14 has nights in bed only: no labelled daytime and no non-wear.",
        "ICHI14's wrist sensor has steps of 31 mg, and its labels may be minutes off its clock.",
    ),
)

# All are patients and the files hold no diagnosis, so the groups are by measured sleep.
GOOD_EFFICIENCY = 0.8
GOOD, POOR = "sleep efficiency 80% or more", "sleep efficiency under 80%"


def nights(folder: Path, options: ReadOptions) -> list[Night]:
    """`p08a` and `p08b` are two nights of one person."""
    files = sorted(f for f in folder.glob("p*.npy") if re.fullmatch(r"p\d+[a-z]?", f.stem))
    people = [re.sub("[a-z]$", "", file.stem) for file in files]
    samples = {person: np.zeros(2) for person in people}
    for file, person in zip(files, people, strict=True):
        samples[person] += ichi14.asleep_and_scored(ichi14.load_rows(open_source(file)))
    groups = {
        person: GOOD if asleep >= GOOD_EFFICIENCY * scored else POOR
        for person, (asleep, scored) in samples.items()
    }
    return [
        Night(file.stem, person, groups[person], partial(_load, file), SOURCE, file)
        for file, person in zip(files, people, strict=True)
    ]


def _load(path: Path) -> tuple[Recording, Hypnogram]:
    rows = ichi14.load_rows(open_source(path))
    return ichi14.to_recording(str(path), rows), ichi14.to_hypnogram(str(path), rows)
