"""Every feature, vote, probability, label and flag equals the reference's."""

import numpy as np
import pytest

from dozewood.features.feed import make_feed
from dozewood.link import check_self_test
from dozewood.recordings import Recording


def assert_exact(dut, times_s, acceleration_g, rate_hz, epochs):
    recording = Recording.from_arrays(times_s, acceleration_g, rate_hz)
    replay = dut.feed(make_feed(recording, calibrate=False))
    assert replay.first_mismatch is None, replay.first_mismatch
    assert len(replay.epochs) == epochs
    return replay


def test_the_device_describes_the_model(dut):
    assert dut.identity.classes == dut.model.classes
    assert dut.identity.feature_count == len(dut.model.features)
    assert dut.identity.delay_epochs == dut.model.delay_epochs


def test_the_self_test_equals_the_reference(dut):
    assert check_self_test(dut.client, dut.model) > 0


def test_half_an_hour_of_a_night_is_exact(dut, motion):
    replay = assert_exact(dut, None, motion(60), 25, 60)
    if replay.costs:
        dut.record(engine_instructions=replay.costs.engine_instructions)
        assert 0 < replay.costs.stack_bytes <= dut.sizes()["stack_bytes"]


@pytest.mark.parametrize("rate_hz", [12.5, 26, 100])
def test_other_sample_rates_are_exact(dut, motion, rate_hz):
    assert_exact(dut, None, motion(3, rate_hz), rate_hz, 3)


def test_holes_short_and_long_are_exact(dut, motion):
    times_s = np.arange(8 * 750) / 25
    seconds_missing = {40: 1, 70: 8.96, 100: 9, 130: 9.04, 165: 40}
    present = np.ones(len(times_s), bool)
    for start_s, length_s in seconds_missing.items():
        present[start_s * 25 :][: round(length_s * 25)] = False
    replay = assert_exact(dut, times_s[present], motion(8)[present], 25, 8)
    assert "gap" in replay.epochs.names


def test_full_scale_shaking_is_exact(dut):
    corners = np.random.default_rng(0).choice([-8.0, 0.0, 8.0], (3 * 750, 3))
    assert_exact(dut, None, corners, 25, 3)


def test_an_abandoned_feed_leaves_nothing_in_the_engine(dut, keep, short_feed):
    abandoned = keep().feeding
    while abandoned.epochs_made < 2:
        abandoned.step()
    assert dut.feed(short_feed).first_mismatch is None


def test_three_hours_of_stillness_are_exact(dut):
    assert_exact(dut, None, np.tile([0.0, 0.6, 0.8], (360 * 375, 1)), 12.5, 360)
