"""The C engine against the NumPy reference, which share no code."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dozewood.features.engine import run_engine
from dozewood.features.feed import Sensor
from dozewood_codegen.signals import wrist
from kit.host_engine import HostEngine, assert_same_epochs
from kit.models import HIERARCHY, random_model
from kit.signals import SHAPES, extreme_feeds, feed_of, restless, steady_feed


@pytest.fixture(scope="module")
def engine():
    return HostEngine(random_model(tuple(each.name for each in wrist.FEATURES), HIERARCHY))


@settings(max_examples=150)
@given(extreme_feeds(backwards=True), st.sampled_from([0, 2**31 - 5000, 2**32 - 40_000]))
def test_c_equals_the_reference_on_any_feed_and_across_the_clocks_wrap(engine, feed, start_ms):
    assert_same_epochs(engine.run(feed, start_ms), run_engine(engine.model, feed))


@pytest.mark.parametrize("shape", SHAPES)
def test_c_equals_the_reference_once_every_window_is_full(engine, shape):
    feed = steady_feed(SHAPES[shape](750 * 300, 1))
    epochs = engine.run(feed)
    assert len(epochs) == 300
    assert_same_epochs(epochs, run_engine(engine.model, feed))


def test_one_sample_gives_no_epoch(engine):
    feed = steady_feed(restless(1))
    assert len(engine.run(feed)) == len(run_engine(engine.model, feed)) == 0


def test_a_hole_of_three_weeks_is_all_gaps(engine):
    feed = feed_of(restless(1500), [750, 750], [30_000, 21 * 86_400_000], Sensor(25_000))
    epochs = engine.run(feed)
    assert len(epochs) == 21 * 2880
    assert np.flatnonzero(np.array(epochs.names) != "gap").tolist() == [0, len(epochs) - 1]
    assert_same_epochs(epochs, run_engine(engine.model, feed))


@pytest.mark.parametrize("rate_hz", [10, 3200])
def test_the_largest_push_at_the_latest_time_does_not_overflow(engine, rate_hz):
    nominal_ms = round(4096 * 1000 / rate_hz)
    now_ms = np.arange(1, 31) * (nominal_ms + nominal_ms // 8 + 250)
    feed = feed_of(restless(4096 * 30), [4096] * 30, now_ms, Sensor(rate_hz * 1000))
    epochs = engine.run(feed)
    assert set(epochs.names) - {"gap"} == set(epochs.names) != set()
    assert_same_epochs(epochs, run_engine(engine.model, feed))
