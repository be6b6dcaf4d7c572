"""Move an emulator's own sensor, so that it records a wearer."""

import numpy as np
from numpy.typing import NDArray

from dozewood.emulator import Emulator
from dozewood.features.feed import Sensor
from dozewood.recordings import Recording
from dozewood_codegen.features import ONE_G

RATE_HZ = 25
SENSOR = Sensor(RATE_HZ * 1000)
_FIFO_SAMPLES = 50


def motion_g(recording: Recording) -> NDArray[np.float64]:
    """The recording at RATE_HZ, each sample held until the next."""
    chunks = list(recording.chunks())
    times_s = np.concatenate([chunk.times_s for chunk in chunks])
    moments_s = (np.arange(round(recording.duration_s * RATE_HZ)) + 0.5) / RATE_HZ
    rows = np.searchsorted(times_s, moments_s) - 1
    return np.concatenate([chunk.acceleration_g for chunk in chunks], dtype=np.float64)[rows]


def sensor_counts(recording: Recording) -> NDArray[np.int16]:
    counts: NDArray[np.float64] = np.rint(motion_g(recording) * ONE_G)
    return counts.clip(-32_768, 32_767).astype(np.int16)


def sense(emulator: Emulator, counts: NDArray[np.int16]) -> None:
    """The emulator's clock moves on by the samples' length."""
    for at in range(0, len(counts), _FIFO_SAMPLES):
        fifo = counts[at : at + _FIFO_SAMPLES]
        emulator.advance(len(fifo) * 1000 // RATE_HZ)
        emulator.sense(fifo)
