"""Read a recording."""

from datetime import datetime

import numpy as np

from dozewood.recordings.formats import ichi14
from dozewood.recordings.recording import Recording


def read(source, options=None):
    """Read a plain CSV or an ICHI14 file."""
    if isinstance(source, Recording):
        return source
    if str(source).endswith(".npy"):
        return ichi14.to_recording(str(source), np.load(source))
    from pyarrow import csv

    times, *axes = (column.to_numpy() for column in csv.read_csv(source).columns[:4])
    start = None
    if times.dtype.kind == "M":
        start = datetime.fromisoformat(str(times[0].astype("M8[us]")))
        times = (times - times[0]) / np.timedelta64(1, "s")
    rate = round(1 / float(np.median(np.diff(times))), 1)
    return Recording.from_arrays(times, np.column_stack(axes), rate, name=str(source), start=start)
