"""Read recordings, hypnograms, diaries and data sets as devices and labs wrote them."""

from dozewood.recordings.calibration import Calibration, fit_calibration
from dozewood.recordings.datasets import read_dataset
from dozewood.recordings.datasets.night import Night, Source
from dozewood.recordings.labels.alignment import Alignment, align_labels
from dozewood.recordings.labels.diary import DiaryEntry, read_diary
from dozewood.recordings.labels.hypnogram import Hypnogram
from dozewood.recordings.labels.placing import place_labels
from dozewood.recordings.labels.reader import read_hypnogram
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.reader import read
from dozewood.recordings.recording import Chunk, Recording, Series

__all__ = [
    "Alignment",
    "Calibration",
    "Chunk",
    "DiaryEntry",
    "Hypnogram",
    "Night",
    "ReadOptions",
    "Recording",
    "Series",
    "Source",
    "align_labels",
    "fit_calibration",
    "place_labels",
    "read",
    "read_dataset",
    "read_diary",
    "read_hypnogram",
]
