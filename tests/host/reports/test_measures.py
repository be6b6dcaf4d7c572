"""Night measures, on nights with known answers."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dozewood.reports.measures import SleepMeasures, date_back_nonwear, find_naps, measure_sleep
from dozewood.reports.periods import find_sleep_periods


def night(*runs):
    """From a label, its epochs, the next label, and so on."""
    return np.repeat(runs[::2], runs[1::2])


def test_a_night_adds_up_as_the_paper_defines_it():
    labels = night(
        *("wake", 20, "n1", 4, "wake", 16, "n2", 200, "wake", 2, "rem", 100),
        *("gap", 10, "wake", 3, "n3", 96, "wake", 59),
    )
    assert measure_sleep(labels) == SleepMeasures(
        sleep_period_min=255,
        total_sleep_min=200,
        efficiency_percent=80,
        onset_latency_min=10,
        persistent_sleep_latency_min=20,
        wake_after_onset_min=9.5,
        awakenings=2,
        unscored_min=5,
    )


def test_persistent_sleep_is_ten_minutes_of_twelve():
    for wake, latency_min in ((4, 3), (5, 10.5)):
        labels = night("wake", 6, "sleep", 10, "wake", wake, "sleep", 30)
        assert measure_sleep(labels).persistent_sleep_latency_min == latency_min


def test_a_sleepless_night_has_no_latency_and_an_unworn_one_no_efficiency():
    sleepless = measure_sleep(night("wake", 10))
    assert (sleepless.efficiency_percent, sleepless.onset_latency_min) == (0, None)
    assert measure_sleep(night("nonwear", 10)).efficiency_percent is None


@given(
    st.lists(st.tuples(st.sampled_from(["wake", "sleep", "gap"]), st.integers(1, 30)), min_size=1)
)
def test_the_parts_of_a_night_never_exceed_it(runs):
    measures = measure_sleep(np.repeat(*zip(*runs, strict=True)))
    parts_min = measures.total_sleep_min + measures.wake_after_onset_min + measures.unscored_min
    assert parts_min <= measures.sleep_period_min
    if measures.persistent_sleep_latency_min is not None:
        assert measures.onset_latency_min <= measures.persistent_sleep_latency_min


def test_a_nap_is_fifteen_minutes_outside_the_period():
    labels = night("sleep", 29, "wake", 1, "sleep", 30, "wake", 40, "sleep", 500)
    assert find_naps(labels, [(100, 600)]) == [(30, 60)]


def test_nonwear_is_dated_back_over_its_own_stillness_only():
    labels = night("sleep", 8, "nonwear", 2, "sleep", 3)
    still = night(True, 3, False, 1, True, 6, False, 1, True, 2)
    expected = night("sleep", 4, "nonwear", 6, "sleep", 3)
    np.testing.assert_array_equal(date_back_nonwear(labels, still), expected)


def test_an_hour_awake_ends_a_period_and_an_hour_without_data_does_not():
    def periods(label, length):
        return find_sleep_periods(night("wake", 9, "sleep", 400, label, length, "sleep", 300))

    assert periods("wake", 119) == [(9, 828)]
    assert periods("wake", 120) == [(9, 409), (529, 829)]
    assert periods("gap", 200) == [(9, 909)]
