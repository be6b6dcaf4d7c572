"""The generated C library, compiled for this machine."""

import ctypes
import struct
from pathlib import Path

import numpy as np

from dozewood.epochs import Epochs
from dozewood_codegen.library import library_sources
from dozewood_codegen.toolchain import build_host_library

FIELDS = ("features", "votes", "probabilities", "flags", "labels")


def epoch_dtype(model):
    """dzw_epoch, as this machine lays it out."""
    layout = [
        ("index", "u4"),
        ("labels", "u1"),
        ("flags", "u1"),
        ("probabilities", "u1", (len(model.classes),)),
        ("votes", "u4", (len(model.outcomes),)),
        ("features", "i2", (len(model.features),)),
    ]
    return np.dtype(layout, align=True)


def _pointer(array):
    return array.ctypes.data_as(ctypes.c_void_p)


class HostEngine:
    def __init__(self, model, backend="packed"):
        sources = library_sources(model, backend)
        del sources["example.c"]
        sources["run.c"] = Path(__file__).with_suffix(".c").read_text()
        self.model = model
        self.library = ctypes.CDLL(str(build_host_library(sources)))
        self.library.run_pushes.restype = ctypes.c_long

    def run(self, feed, start_ms=0):
        model, sensor, parts = self.model, feed.sensor, list(feed.pushes())
        samples, counts, now_ms = (
            np.ascontiguousarray(np.concatenate([getattr(part, name) for part in parts]))
            for name in ("samples", "counts", "now_ms")
        )
        room = int(np.abs(np.diff(now_ms, prepend=0)).sum()) // 30_000 + len(samples) // 300 + 2
        epochs = np.zeros(room, epoch_dtype(model))
        count = self.library.run_pushes(
            struct.pack(
                "=I3H3hH2x", sensor.rate_millihz, *sensor.gain, *sensor.offset, sensor.clip_counts
            ),
            ctypes.c_uint32(start_ms),
            *map(_pointer, (samples, counts, now_ms)),
            ctypes.c_size_t(len(counts)),
            _pointer(epochs),
            ctypes.c_size_t(room),
        )
        assert 0 <= count < room
        assert epochs["index"][:count].tolist() == list(range(count))
        return Epochs(model.classes, feed.start, **{name: epochs[name][:count] for name in FIELDS})

    def vote(self, features):
        votes = np.full((len(features), len(self.model.outcomes)), 99, np.uint32)
        for row, its_votes in zip(np.ascontiguousarray(features, np.int16), votes, strict=True):
            self.library.dzw_model_vote(_pointer(row), _pointer(its_votes))
        return votes


def assert_same_epochs(actual, expected):
    for name in FIELDS:
        np.testing.assert_array_equal(getattr(actual, name), getattr(expected, name), err_msg=name)
