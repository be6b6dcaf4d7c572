"""The published formulas, on cases with known answers."""

import math
import statistics

import numpy as np
import pytest

from dozewood.heuristics import angle, cole_kripke, nonwear, oakley, sadeh, webster
from dozewood_codegen.errors import InputError


def series(*lengths):
    """Runs of False and True in turn."""
    return np.repeat(np.arange(len(lengths)) % 2 == 1, lengths)


def test_sadeh_follows_the_published_formula():
    counts = np.random.default_rng(0).choice([0] * 12 + [10, 50, 99, 100, 250], 400).tolist()
    expected = []
    for minute in range(5, 395):
        window = counts[minute - 5 : minute + 6]
        index = 7.601 - 0.065 * statistics.mean(window)
        index -= 1.08 * sum(50 <= count < 100 for count in window)
        index -= 0.056 * statistics.stdev(window[:6]) + 0.703 * math.log(counts[minute] + 1)
        expected.append(index >= 0)
    assert 0.2 < np.mean(expected) < 0.8
    assert sadeh(counts)[5:-5].tolist() == expected


def test_cole_kripke_answers_a_burst_from_two_minutes_before_to_four_after():
    counts = np.zeros(20)
    counts[10] = 1000
    assert np.flatnonzero(~cole_kripke(counts)).tolist() == list(range(8, 15))


def test_oakley_calls_a_sum_at_the_threshold_sleep():
    assert oakley([0, 0, 40, 0, 0]).all()
    assert oakley([0, 0, 41, 0, 0]).tolist() == [True, True, False, True, True]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ((3, 30), (3, 30)),
        ((4, 30), (5, 29)),
        ((10, 30), (13, 27)),
        ((15, 30), (19, 26)),
        ((10, 6, 10), (26,)),
        ((10, 7, 10), (13, 4, 10)),
        ((20, 10, 20), (50,)),
        ((20, 11, 20), (24, 7, 20)),
    ],
)
def test_webster_applies_each_of_its_five_rules(before, after):
    np.testing.assert_array_equal(webster(series(*before)), series(*after))


def test_minutes_without_data_are_neither_sleep_nor_wake():
    counts = np.array([5000] * 3 + [np.nan] * 20 + [0] * 10)
    np.testing.assert_array_equal(webster(cole_kripke(counts), ~np.isnan(counts)), series(23, 10))


@pytest.mark.parametrize("counts", [[-1, 2], [[1, 2]], [np.inf]])
def test_impossible_counts_are_refused(counts):
    with pytest.raises(InputError, match="counts must"):
        sadeh(counts)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ((99, 40, 20, 40, 99), (99, 100, 99)),
        ((99, 20, 20, 20, 99), (99, 20, 20, 20, 99)),
        ((99, 6, 8, 6, 99), (99, 20, 99)),
        ((99, 5, 11, 4, 99), (99, 5, 11, 4, 99)),
        ((99, 5, 11, 4, 20), (99, 20, 20)),
        ((11, 8, 11), (0, 30)),
        ((12, 8, 12), (12, 8, 12)),
    ],
)
def test_short_wear_beside_long_nonwear_is_rescored(before, after):
    np.testing.assert_array_equal(nonwear.rescore(series(*before)), series(*after))


def test_hdcza_follows_a_late_sleeper_past_noon():
    degrees = np.random.default_rng(0).uniform(-60, 60, 36 * 720)
    degrees[18 * 720 : 26 * 720] = 10
    first, stop = angle.sleep_windows(degrees)[0]
    assert (first, stop) == pytest.approx((18 * 720, 26 * 720), abs=3)
