"""The real recordings that come with their authors' outputs."""

import numpy as np

from dozewood.recordings import Recording

NAMES = ("short_10min_100hz", "wrist_day_30hz", "wrist_night_100hz", "wrist_night_frozen_100hz")


def golden_recording(shared, name, rate_hz=None):
    """As recorded, or brought to `rate_hz` by holding each sample."""
    with np.load(shared / "golden" / f"{name}.npz") as file:
        values = (file["counts"] - file["offset_counts"]) / file["counts_per_g"]
        own_rate_hz = float(file["fs_hz"])
    if rate_hz:
        ticks = np.arange(int(len(values) * rate_hz / own_rate_hz))
        values = values[(ticks * own_rate_hz / rate_hz + 1e-9).astype(int)]
    return Recording.from_arrays(None, values, rate_hz or own_rate_hz, name=name)
