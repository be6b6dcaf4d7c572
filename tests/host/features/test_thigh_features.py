"""The thigh paper's features against SciPy, known signals and the calendar."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from scipy import signal, stats

from dozewood.features.feed import make_feed
from dozewood.features.table import compute_features
from dozewood.recordings import Recording, Series
from dozewood.training.float_features.thigh import thigh_features
from dozewood.training.recipes import find_recipe
from dozewood_codegen.declarations import NO_VALUE
from dozewood_codegen.signals.lykke2023 import ALL
from kit.body import THIGH, hard_epochs
from kit.golden import golden_recording


def floats(recording):
    names, values = thigh_features(recording, calibrate=False)
    return dict(zip(names, values.T, strict=True))


def integers(recording):
    values = compute_features(make_feed(recording, calibrate=False), THIGH).values
    scaled = np.where(values == NO_VALUE, np.nan, values / [each.measure.scale for each in ALL])
    return dict(zip(THIGH, scaled.T, strict=True))


either_form = pytest.mark.parametrize("form", [floats, integers])


def lying(epochs, **options):
    """Each epoch's z is greater than the last's."""
    axes = np.column_stack([np.zeros(epochs), np.ones(epochs), np.arange(epochs) / 128])
    return Recording.from_arrays(None, np.repeat(axes, 750, axis=0), 25, **options)


def test_there_are_64_in_the_order_of_the_authors_code():
    assert len(set(THIGH)) == 64
    assert [THIGH[index] for index in (3, 8, 11, 17, 18, 21, 24, 36, 45, 54, 58, 63)] == [
        *("low_incl", "low_x_sd", "low_x_drift_at900", "clock_cosine", "temp_mean_ago60"),
        *("temp_mean_at60", "low_theta_ago60", "low_x_sd_ago60", "low_x_sd_at60", "low_norm"),
        *("low_x_skewness", "low_z_kurtosis"),
    ]


@either_form
def test_slow_waves_pass_those_at_5_hz_are_halved_and_fast_ones_go(form):
    waves = np.sin(2 * np.pi * np.arange(750)[:, None] / 25 * (0.5, 5, 10))
    found = form(Recording.from_arrays(None, waves * 0.2 + (0.1, 0.6, -0.8), 25))
    deviations = [found[f"low_{axis}_sd"][0] * 2**0.5 / 0.2 for axis in "xyz"]
    np.testing.assert_allclose(deviations, [1, 0.5, 0], atol=0.04)
    expected = {
        "low_incl": np.degrees(np.arccos(0.6 / 1.01**0.5)),
        "low_theta": np.degrees(np.arcsin(-0.8 / 1.01**0.5)),
        "low_norm": 1.01**0.5,
        "low_x_crossings": 1,
        "low_y_crossings": 0,
        "low_x_kurtosis": 1.5,
        "low_sd_max": 0.2 / 2**0.5,
    }
    assert {name: found[name][0] for name in expected} == pytest.approx(expected, rel=0.005)


def test_the_float_moments_are_scipys(shared):
    recording = golden_recording(shared, "short_10min_100hz")
    z = np.concatenate([chunk.acceleration_g for chunk in recording.chunks()])[:, 2]
    filtered = signal.filtfilt(*signal.butter(4, 5, fs=100), z.reshape(-1, 3000), padtype=None)
    found = floats(recording)
    np.testing.assert_allclose(found["low_z_skewness"], stats.skew(filtered, 1), atol=1e-6)
    np.testing.assert_allclose(found["low_z_kurtosis"], stats.kurtosis(filtered, 1) + 3, atol=1e-6)
    assert found["low_z_drift_at900"][3] == pytest.approx(filtered[3:, 0].std(ddof=1))


@pytest.mark.parametrize("source", ["a night", "extremes"])
def test_integers_are_near_floats_on_the_same_ticks(shared, source):
    if source == "a night":
        chunks = golden_recording(shared, "wrist_night_100hz", 25).chunks()
        ticks = np.rint(np.concatenate([chunk.acceleration_g for chunk in chunks]) * 4096)
    else:
        ticks = hard_epochs(25).reshape(-1, 3)
    recording = Recording.from_arrays(None, ticks / 4096, 25)
    found, expected = integers(recording), floats(recording)
    limits = {"mean": 0.003, "sd": 0.002, "drift_at900": 0.002, "skewness": 0.06, "kurtosis": 0.1}
    for statistic, limit in limits.items():
        rows = slice(-30 if "drift" in statistic else None)
        for name in (f"low_{axis}_{statistic}" for axis in "xyz"):
            np.testing.assert_allclose(
                found[name][rows], expected[name][rows], rtol=0.005, atol=limit, err_msg=name
            )


@either_form
def test_the_clock_follows_the_calendar_through_a_week(form):
    for hours in range(0, 7 * 24, 5):
        now = datetime(2024, 1, 1, 0, 7) + timedelta(hours=hours)
        found = form(lying(1, start=now))
        evening = (now - timedelta(hours=12)).isoweekday()
        since_19_h = (now.hour - 19) % 24 + 7 / 60
        expected = {
            "weekday": evening,
            "weekend": evening in (5, 6),
            "clock_ramp": since_19_h / 15 if since_19_h < 15 else 0,
            "clock_cosine": np.cos((since_19_h - 2) * np.pi / 12),
        }
        for name, value in expected.items():
            assert found[name][0] == pytest.approx(float(value), abs=2e-4), (now, name)


@either_form
def test_a_silent_thermometer_and_an_unknown_date_give_no_value(form):
    readings = Series(np.array([0.0, 1, 2, 70]), np.array([30.0, 31, 35, 28]))
    found = form(replace(lying(3), series={"temperature": readings}))
    np.testing.assert_allclose(found["temp_mean"], [32, np.nan, 28])
    np.testing.assert_allclose(found["temp_sd"], [7**0.5, np.nan, 0], atol=0.003)
    assert np.isnan([found["weekday"], found["weekend"], found["clock_cosine"]]).all()


def test_floats_fill_a_lag_with_the_days_mean_and_integers_with_the_nearest_epoch():
    recording = lying(10, start=datetime(2024, 1, 1, 11, 58))
    found = floats(recording)
    theta = found["low_theta"]
    before, after = theta[:4].mean(), theta[4:].mean()
    lagged = [before, before, *theta[:2], after, after, *theta[4:8]]
    np.testing.assert_allclose(found["low_theta_ago60"], lagged)
    np.testing.assert_allclose(found["low_theta_at1800"], [before] * 4 + [after] * 6)

    found = integers(recording)
    np.testing.assert_allclose(found["low_theta_ago60"], [0, 0, *theta[:8]], atol=0.03)
    np.testing.assert_allclose(found["low_theta_at1800"], theta[-1], atol=0.03)


@pytest.mark.parametrize("delay_s", [0, 30, 450, 1770, 1800])
def test_a_shorter_delay_reads_every_lead_sooner(delay_s):
    features = find_recipe("lykke2023").within_delay(delay_s).feature_sets[0]
    assert max(feature.ahead for feature in features) * 30 == delay_s
    assert {feature.measure for feature in features} == {feature.measure for feature in ALL}
