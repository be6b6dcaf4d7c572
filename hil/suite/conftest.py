"""Simulated recordings, short enough for a radio, and a log that holds one."""

import numpy as np
import pytest

from dozewood.features.engine import run_engine
from dozewood.features.feed import make_feed
from dozewood.link import Feeding, Log, LoggedEpoch
from dozewood.recordings import Recording
from dozewood.simulation import simulate_night

START_MS = 1_767_304_800_000


@pytest.fixture
def dut(dozewood_dut):
    """The plugin's, even where another plugin has taken the short name."""
    return dozewood_dut


@pytest.fixture(scope="session")
def motion():
    """A function from a number of epochs to rows of x, y, z in g."""

    def simulate(epochs, rate_hz=25):
        recording, _ = simulate_night(4, epochs / 120, rate_hz)
        return np.concatenate([chunk.acceleration_g for chunk in recording.chunks()])

    return simulate


@pytest.fixture(scope="session")
def short_feed(motion):
    """20 epochs, of which the middle 14 have no samples, and so cost no time to send."""
    times_s = np.arange(6 * 750) / 25
    times_s[3 * 750 :] += 14 * 30
    return make_feed(Recording.from_arrays(times_s, motion(6), 25), calibrate=False)


class Kept:
    """A feed into the scratch log, which is there so that no test need touch the wearer's."""

    start_ms = START_MS

    def __init__(self, dut, feed):
        self._dut = dut
        self.first = dut.client.extent(Log.SCRATCH).next
        epochs = run_engine(dut.model, feed)
        columns = (epochs.labels.tolist(), epochs.flags.tolist(), epochs.probabilities.tolist())
        self.expected = list(
            zip(range(self.first, self.first + len(epochs)), *columns, strict=True)
        )
        self.feeding = Feeding(dut.client, feed, details=False, keep=True, start_ms=START_MS)

    def finish(self):
        with self.feeding:
            while self.feeding.step():
                pass
        return self

    def read(self, first=None):
        return self.rows(self._dut.read_epochs(self.first if first is None else first, Log.SCRATCH))

    @staticmethod
    def rows(items):
        """As in `expected`. A loss stays as it is, and so equals no row."""
        return [
            (item.number, item.label, item.flags, list(item.probabilities))
            if isinstance(item, LoggedEpoch)
            else item
            for item in items
        ]


@pytest.fixture
def keep(dut, short_feed):
    """A function that begins a Kept."""
    return lambda: Kept(dut, short_feed)


@pytest.fixture
def kept(keep):
    return keep().finish()
