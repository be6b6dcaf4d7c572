"""Read recordings, hypnograms, diaries and data sets as devices and labs wrote them."""

from dozewood.recordings.calibration import Calibration, fit_calibration
from dozewood.recordings.datasets import read_dataset
from dozewood.recordings.datasets.night import Night
from dozewood.recordings.labels.hypnogram import Hypnogram
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.reader import read
from dozewood.recordings.recording import Chunk, Recording

__all__ = [
    "Calibration",
    "Chunk",
    "Hypnogram",
    "Night",
    "ReadOptions",
    "Recording",
    "fit_calibration",
    "read",
    "read_dataset",
]
