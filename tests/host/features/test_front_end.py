"""From a recording at any rate to epochs of 25 Hz ticks."""

from dataclasses import replace

import numpy as np
import pytest

from dozewood.classification import classify
from dozewood.epochs import FLAG_CLIPPED, FLAG_EDGE, FLAG_PARTIAL
from dozewood.features.feed import make_feed
from dozewood.features.frontend import FrontEnd
from dozewood.recordings import Chunk, Recording
from dozewood.simulation import simulate_night
from dozewood_codegen.errors import InputError
from kit.host_engine import assert_same_epochs


def ramp(times_s, rate_hz, **fields):
    """x tells each sample's time within its 10 s, at a tenth of a g a second."""
    values = np.column_stack([times_s % 10 / 10, 0 * times_s, 1 + 0 * times_s])
    return Recording.from_arrays(times_s, values, rate_hz, **fields)


def without(times_s, start_s, stop_s):
    return times_s[(times_s < start_s) | (times_s >= stop_s)]


@pytest.mark.parametrize("rate_hz", [12.5, 25, 26, 30, 85.7, 100, 200])
@pytest.mark.parametrize("drift", [1, 0.98, 1.02])
def test_each_tick_holds_the_sample_of_its_own_time(rate_hz, drift):
    times_s = np.arange(0, 601, 1 / (rate_hz * drift))
    batches = list(FrontEnd(make_feed(ramp(times_s, rate_hz), calibrate=False)))
    sample_times_s = np.concatenate([batch.ticks[0].ravel() for batch in batches]) / 409.6
    assert len(sample_times_s) == 20 * 750
    ages_s = (np.arange(15_000) / 25 - sample_times_s + 5) % 10 - 5
    assert ages_s.min() > -0.004
    assert ages_s.max() < 1 / (rate_hz * drift) + 0.004


@pytest.mark.parametrize(("samples", "epochs"), [(750, 1), (1499, 1), (1500, 2), (7500, 10)])
def test_750_samples_at_25_hz_make_an_epoch(samples, epochs):
    assert len(classify(ramp(np.arange(samples) / 25, 25))) == epochs


def test_less_than_an_epoch_is_refused():
    with pytest.raises(InputError, match="shorter than one 30-s epoch"):
        classify(ramp(np.arange(749) / 25, 25))


def test_a_hole_is_a_gap_and_moves_no_later_epoch():
    epochs = classify(ramp(without(np.arange(15_000) / 25, 305, 395), 25))
    assert [index for index, name in enumerate(epochs.names) if name == "gap"] == [10, 11, 12]
    assert len(epochs) == 20
    assert epochs.flags[9] & FLAG_EDGE
    assert np.flatnonzero(epochs.flags & FLAG_PARTIAL).tolist() == [13]


@pytest.mark.parametrize(("hole_s", "is_gap"), [(9, False), (9.04, True)])
def test_an_epoch_needs_70_percent_of_its_data(hole_s, is_gap):
    epochs = classify(ramp(without(np.arange(2250) / 25, 40, 40 + hole_s - 1e-6), 25))
    assert (epochs.names[1] == "gap") == is_gap


def test_clipping_is_judged_against_the_sensors_own_range():
    values = np.tile([0.0, 0, 1], (2250, 1))
    values[800, 0] = -2
    for range_g, clipped in ((2, [1]), (4, [])):
        epochs = classify(Recording.from_arrays(None, values, 25, range_g=range_g))
        assert np.flatnonzero(epochs.flags & FLAG_CLIPPED).tolist() == clipped


@pytest.mark.parametrize("size", [997, 64, 5])
def test_the_size_of_the_readers_chunks_changes_nothing(size):
    (whole,) = simulate_night(1, hours=0.2, sample_rate_hz=26)[0].chunks()
    kept = (whole.times_s < 200) | (whole.times_s > 280)
    times_s, values = whole.times_s[kept], whole.acceleration_g[kept]
    recording = Recording.from_arrays(times_s, values, 26)

    def chunks():
        for first in range(0, len(times_s), size):
            yield Chunk(times_s[first : first + size], values[first : first + size])

    assert_same_epochs(classify(replace(recording, chunks=chunks)), classify(recording))
