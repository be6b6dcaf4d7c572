"""Walch's sleep-accel: `motion/` and `labels/`, both in seconds from the start of the PSG."""

from functools import partial
from pathlib import Path

from dozewood.recordings.datasets.night import Night, Source
from dozewood.recordings.labels.hypnogram import Hypnogram
from dozewood.recordings.labels.placing import place_labels
from dozewood.recordings.labels.reader import read_hypnogram
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.reader import recognise
from dozewood.recordings.recording import Recording
from dozewood.recordings.sources import open_source
from dozewood.recordings.timeline import Samples, assemble
from dozewood_codegen.errors import warn

SOURCE = Source(
    "Walch, Huang, Forger and Goldstein, Sleep 42(12), 2019; PhysioNet, doi:10.13026/hmhs-py35",
    (
        "sleep-accel's people are adults without a known sleep disorder, so there is little wake.",
        "sleep-accel has labels for nights in the lab only, from an Apple Watch on the wrist.",
    ),
)
_OPTIONS = ReadOptions(columns="1,2,3,4", units="g")


def nights(folder: Path, options: ReadOptions) -> list[Night]:
    """One night for each person."""
    found = []
    for file in sorted(folder.glob("motion/*_acceleration.txt")):
        subject = file.name.removesuffix("_acceleration.txt")
        labels = folder / "labels" / f"{subject}_labeled_sleep.txt"
        if labels.is_file():
            load = partial(_load, file, labels)
            found.append(Night(subject, subject, None, load, SOURCE, file, _OPTIONS))
        else:
            warn(f"{file}: has no labels at {labels}, and is left out.")
    return found


def _load(motion: Path, labels: Path) -> tuple[Recording, Hypnogram]:
    """The files begin with scraps of earlier days, so only samples from second 0 are kept."""
    found = recognise(open_source(motion), _OPTIONS)
    if isinstance(found, Samples):
        blocks = (block[~(block.stamps_us < 0)] for block in found.blocks)
        found = assemble(str(motion), Samples(found.header, blocks), _OPTIONS)
    hypnogram = read_hypnogram(labels, coding="rk")
    return found, place_labels(found, hypnogram, start=-found.first_time_s)
