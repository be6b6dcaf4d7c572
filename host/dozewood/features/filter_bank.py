"""Forty triangular filters on the spectrum of 512 ticks, in integers."""

import numpy as np

from dozewood.features.fixed import Integers, bit_length, log2
from dozewood.features.sine import COSINE, SINE, times
from dozewood_codegen.signals.weitz2022 import BANDS, DECIBEL

FRAME_TICKS = 512
WINDOW = np.hamming(6000)[:FRAME_TICKS]
"""The authors window a whole minute, and their FFT then drops all but its start."""
_EDGES_HZ = 700 * ((1 + 50 / 700) ** (np.arange(BANDS + 2) / (BANDS + 1)) - 1)
EDGES = np.floor((FRAME_TICKS + 1) * _EDGES_HZ / 100).astype(np.int64)
"""Band j rises from bin `EDGES[j]` to the next edge, and falls to the one after."""
SILENCE_DB = 20 * np.log10(np.finfo(float).eps)

_HALF = FRAME_TICKS // 2
_WINDOW = np.rint(WINDOW * 2**18).astype(np.int64)
_REVERSED = np.array([int(f"{index:08b}"[::-1], 2) for index in range(_HALF)])
_RISES, _FALLS = np.diff(EDGES)[:-1, None], np.diff(EDGES)[1:, None]
_STEPS = np.arange(1, 14)
_WEIGHTS = np.minimum(_STEPS * _FALLS, (_RISES + _FALLS - _STEPS) * _RISES).clip(0)[..., None]
_BINS = np.minimum(EDGES[:BANDS, None] + _STEPS, _HALF - 1)
_OCTAVE = round(20 * np.log10(2) * DECIBEL * 128)


def band_energies(frames: Integers) -> Integers:
    """In 1/64 dB. A frame is a column of 1/4096 g, and so are its energies."""
    lift = 15 - bit_length(np.maximum(frames, ~frames).max(axis=0))
    weighted = ((frames << lift) * _WINDOW[:, None] + 256) >> 9
    real, imaginary = _untangle(*_transform(weighted[0::2], weighted[1::2]))

    sizes = np.abs([real[_BINS], imaginary[_BINS]]) * (_WEIGHTS > 0)
    drop = np.maximum(bit_length(sizes.max(axis=(0, 2))) - 11, 0)
    sums = ((sizes >> drop[:, None]) ** 2 * _WEIGHTS).sum(axis=(0, 2))
    # The bins are in 2^-(22 + lift) g, and the power is their square over 512.
    octaves = log2(np.maximum(sums, 1)) - log2(_RISES * _FALLS) + (2 * (drop - lift) - 53) * 32_768
    return np.where(sums == 0, round(SILENCE_DB * DECIBEL), (times(octaves, _OCTAVE) + 64) >> 7)


def _turn(real: Integers, imaginary: Integers, angles: Integers) -> tuple[Integers, Integers]:
    """Clockwise, by so many 512ths of a turn."""
    cosine, sine = COSINE[angles, None], SINE[angles, None]
    return (
        times(real, cosine) + times(imaginary, sine),
        times(imaginary, cosine) - times(real, sine),
    )


def _transform(real: Integers, imaginary: Integers) -> tuple[Integers, Integers]:
    """The FFT of 256 complex points, by decimation in time."""
    points = np.array([real[_REVERSED], imaginary[_REVERSED]])
    for span in 2 ** np.arange(8):
        pairs = points.reshape(2, _HALF // (2 * span), 2, span, -1)
        turned = np.array(_turn(pairs[0, :, 1], pairs[1, :, 1], np.arange(span) * (_HALF // span)))
        pairs[:, :, 1] = pairs[:, :, 0] - turned
        pairs[:, :, 0] += turned
    return points[0], points[1]


def _untangle(real: Integers, imaginary: Integers) -> tuple[Integers, Integers]:
    """Twice the spectrum of the real signal whose even and odd ticks were transformed as one."""
    bins = np.arange(_HALF)
    mirror_real, mirror_imaginary = real[-bins], imaginary[-bins]
    odd_real, odd_imaginary = _turn(imaginary + mirror_imaginary, mirror_real - real, bins)
    return real + mirror_real + odd_real, imaginary - mirror_imaginary + odd_imaginary
