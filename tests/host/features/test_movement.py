"""The movement context against values worked out from its definition."""

import numpy as np
import pytest

from dozewood.features.table import compute_features
from dozewood_codegen.features import MOVEMENT_MEASURES
from kit.signals import restless, steady_feed

NAMES = tuple(measure.name for measure in MOVEMENT_MEASURES)


def lying(epochs):
    return np.tile([0, 0, 4096], (epochs * 750, 1))


def measure(samples, name):
    return compute_features(steady_feed(samples), [name]).values[:, 0]


@pytest.mark.parametrize(("swing_g", "seconds"), [(0.39, 0), (0.6, 3.5), (0.8, 7), (3, 7)])
def test_a_second_counts_in_part_between_the_two_sizes(swing_g, seconds):
    samples = lying(1)
    samples[: 7 * 25 : 25, 0] = round(swing_g * 4096)
    expected = np.sqrt(np.log2(1 + seconds))
    assert measure(samples, "brisk_2min")[0] / 4096 == pytest.approx(expected, abs=0.003)


@pytest.mark.parametrize(("name", "epochs"), [("turning_2min", 4), ("turning_32min", 64)])
def test_one_turn_fades_with_the_stated_time(name, epochs):
    samples = lying(110)
    samples[100 * 750 + 250 :] = [4096, 0, 0]
    expected = (1 - 1 / epochs) ** np.arange(10) / epochs
    np.testing.assert_allclose((measure(samples, name)[100:] / 4096) ** 2, expected, atol=2e-4)


def test_a_feature_read_later_stops_at_the_last_epoch():
    samples = restless(750 * 12)
    now, later = measure(samples, "brisk_2min"), measure(samples, "brisk_2min_at120")
    assert later.tolist() == [*now[4:], *[now[-1]] * 4]


@pytest.mark.parametrize("signs", [(1, -1, -1), (-1, 1, -1), (-1, -1, 1)])
def test_a_half_turn_and_an_offset_change_no_value(signs):
    samples = restless(750 * 20)
    before = compute_features(steady_feed(samples), NAMES).values
    after = compute_features(steady_feed(samples * signs + 200), NAMES).values
    assert before.all(axis=1).any()
    np.testing.assert_array_equal(after, before)


def test_still_epochs_are_counted_across_batches_until_something_stirs():
    samples = lying(300)
    samples[200 * 750 + 3, 1] = 700
    assert measure(samples, "still_epochs").tolist() == [*range(1, 201), *range(100)]
