"""Data sets."""

from functools import partial
from pathlib import Path

import numpy as np

from dozewood.recordings.datasets.night import Night
from dozewood.recordings.formats import ichi14


def _load(path):
    rows = np.load(path)
    return ichi14.to_recording(str(path), rows), ichi14.to_hypnogram(str(path), rows)


def read_dataset(path, options=None):
    """List a data set's nights."""
    files = sorted(Path(path).glob("p[0-9]*.npy"))
    return [Night(f.stem, f.stem.rstrip("ab"), None, partial(_load, f)) for f in files]
