"""The supplement's four ways to vary a raw epoch. Arrays are by epoch, axis and tick, in g."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from dozewood.recordings.recording import Floats

_JITTER_G = 0.005
_WARP_KNOTS, _WARP_SPREAD = 6, 0.2
_KEPT_SHARE = 0.5


def jitter(epochs: Floats, random: np.random.Generator) -> Floats:
    return epochs + random.normal(0, _JITTER_G, epochs.shape)


def rotate(epochs: Floats, random: np.random.Generator) -> Floats:
    """As if the sensor sat at any other angle."""
    turns = Rotation.from_quat(random.normal(size=(len(epochs), 4))).as_matrix()
    return np.asarray(turns @ epochs)


def warp_time(epochs: Floats, random: np.random.Generator) -> Floats:
    """Time runs smoothly faster and slower. The ends stay where they are."""
    ticks = epochs.shape[2]
    knots = random.normal(1, _WARP_SPREAD, (len(epochs), _WARP_KNOTS))
    speeds = CubicSpline(np.linspace(0, ticks, _WARP_KNOTS), knots, axis=1)(np.arange(ticks))
    times = speeds.clip(0.1).cumsum(axis=1)
    times = (times - times[:, :1]) / (times[:, -1:] - times[:, :1]) * (ticks - 1)
    pairs = zip(epochs, times, strict=True)
    return np.array(
        [[np.interp(at, np.arange(ticks), axis) for axis in each] for each, at in pairs]
    )


def sample_randomly(epochs: Floats, random: np.random.Generator) -> Floats:
    """Half of the ticks are kept, and straight lines join them."""
    ticks = np.arange(epochs.shape[2])
    kept = random.random((len(epochs), len(ticks))) < _KEPT_SHARE
    kept[:, [0, -1]] = True
    pairs = zip(epochs, kept, strict=True)
    return np.array(
        [[np.interp(ticks, ticks[at], axis[at]) for axis in each] for each, at in pairs]
    )


def augment(epochs: Floats, random: np.random.Generator) -> Floats:
    """Each change befalls a quarter of the epochs, whatever the others do."""
    changed = epochs.copy()
    for change in (warp_time, sample_randomly, rotate, jitter):
        if (rows := random.random(len(epochs)) < 0.25).any():
            changed[rows] = change(changed[rows], random)
    return changed
