"""Walch's sleep-accel as her code crops it: counts, heart rate and stages, in seconds."""

from functools import partial
from pathlib import Path

from dozewood.recordings.datasets import sleep_accel
from dozewood.recordings.datasets.night import Night, Source
from dozewood.recordings.labels.hypnogram import Hypnogram
from dozewood.recordings.labels.placing import place_labels
from dozewood.recordings.labels.reader import read_hypnogram
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.reader import read
from dozewood.recordings.recording import Recording
from dozewood_codegen.errors import warn

SOURCE = Source(
    sleep_accel.SOURCE.citation,
    (
        *sleep_accel.SOURCE.limits,
        "Its counts and its heart rate, every 5 s, are on that watch's own scales.",
    ),
)


def nights(folder: Path, options: ReadOptions) -> list[Night]:
    """One night for each person. `read` finds the counts beside the heart rate."""
    found = []
    for labels in sorted(folder.glob("*_cleaned_psg.out")):
        subject = labels.name.removesuffix("_cleaned_psg.out")
        files = [labels.with_name(f"{subject}_cleaned_{kind}.out") for kind in ("hr", "counts")]
        if file := next(filter(Path.is_file, files), None):
            found.append(Night(subject, subject, None, partial(_load, file, labels), SOURCE, file))
        else:
            warn(f"{labels}: has no heart rate or counts beside it, and is left out.")
    return found


def _load(file: Path, labels: Path) -> tuple[Recording, Hypnogram]:
    recording = read(file, needs_samples=False)
    return recording, place_labels(recording, read_hypnogram(labels, coding="rk"))
