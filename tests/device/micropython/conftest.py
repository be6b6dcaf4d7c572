"""Simulated boards that are flashed already, and a real night for them to wear."""

import shutil
from contextlib import ExitStack
from functools import cache

import numpy as np
import pytest

from dozewood.flashing import plan
from dozewood.link import KeyStore, connect, open_port
from dozewood.link.virtual_radio import VirtualRadio
from dozewood.recordings import read
from dozewood_hil.micropython import SimulatedBoard


@pytest.fixture
def keys(tmp_path):
    return KeyStore(tmp_path / "keys")


@pytest.fixture
def radio():
    with VirtualRadio() as radio:
        yield radio


@pytest.fixture(scope="session")
def flash_image(tmp_path_factory):
    """A function from a board's name to its flash chip just after `flash`."""

    @cache
    def make(name):
        folder = tmp_path_factory.mktemp(name)
        with SimulatedBoard(name, folder) as board:
            plan(name, port=board.port, keys=KeyStore(folder / "keys")).run()
        return board.flash_file

    return make


@pytest.fixture
def make_board(flash_image, radio, keys, tmp_path):
    """A function that gives a recording board, whose key is in `keys`."""

    def make(name, **options):
        (tmp_path / name).mkdir()
        shutil.copy(flash_image(name), tmp_path / name / "flash.bin")
        board = boards.enter_context(SimulatedBoard(name, tmp_path / name, radio=radio, **options))
        assert board.is_running
        with connect(open_port(board.port)) as client:
            client.provision(keys)
        return board

    with ExitStack() as boards:
        yield make


@pytest.fixture(scope="session")
def real_night(shared):
    """A function from a rate to a sleep-lab patient's whole night at that rate, in g."""
    recording = read(shared / "data" / "ichi14" / "p002.npy")
    chunks = list(recording.chunks())
    times_s = np.concatenate([chunk.times_s for chunk in chunks])
    acceleration_g = np.concatenate([chunk.acceleration_g for chunk in chunks])

    def sampled(rate_hz):
        moments_s = np.arange(int(recording.duration_s // 30) * 30 * rate_hz) / rate_hz
        return acceleration_g[np.searchsorted(times_s, moments_s, side="right") - 1]

    return sampled
