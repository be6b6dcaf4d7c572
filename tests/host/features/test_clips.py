"""The features of Boe et al.: float against other libraries, and the integers against float."""

from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from scipy import signal, stats
from sleepecg import SleepRecord, extract_features

from dozewood.features.clips import NAMES, clip_features, describe_beats
from dozewood.features.feed import make_feed
from dozewood.features.table import compute_features
from dozewood.recordings import Chunk, Recording, Series, read
from dozewood_codegen.declarations import NO_VALUE
from dozewood_codegen.errors import DozewoodWarning, InputError
from dozewood_codegen.features import FEATURES, MODULES, SIGNALS, look_up, needs_of
from dozewood_codegen.signals.boe2019 import GRADIENT, MOVEMENT, VARIABILITY
from kit.inputs import calm_recording, heart_beats

# The device has a histogram for quartiles, moments about 0, and a spectrum that ends on a beat.
COARSER = {"iqr": 0.25, "kurtosis": 0.02} | dict.fromkeys(("vlf", "lf", "hf", "power"), 0.25)
FLOORS = {"pearson": 0.002, "vlf": 2}  # these beats have no very low wave: only 3 ms² leak there


def in_units(recording, features):
    table = compute_features(make_feed(recording, False), [each.name for each in features])
    values = np.where(table.values == NO_VALUE, np.nan, table.values)
    return {
        each.name: own / each.measure.scale for each, own in zip(features, values.T, strict=True)
    }


def floats(recording):
    return dict(zip(NAMES, clip_features(recording, False)[1].T, strict=True))


@pytest.fixture(scope="module")
def beats(shared):
    recording = read(shared / "data" / "slpdb" / "slp01a.rr", needs_samples=False)
    return recording.series["beat_interval"]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("end_s", [600, 2400, 6000])
def test_heart_rate_variability_equals_sleepecg_s(beats, end_s):
    """Its pNN has a denominator of one fewer, and its steps of just 20 ms go by rounding error."""
    times_s = beats.times_s[(beats.times_s > end_s - 125) & (beats.times_s < end_s + 35)]
    times_s = times_s - (end_s - 150) + np.random.default_rng(0).uniform(0, 1e-4, len(times_s))
    record = SleepRecord(
        sleep_stages=np.ones(6, int), sleep_stage_duration=30, heartbeat_times=times_s
    )
    [table], _, names = extract_features(
        [record], 120, 0, feature_selection=["hrv-time", "hrv-frequency"]
    )
    theirs = dict(zip(names, table[5], strict=True))
    found = describe_beats(Series(times_s[1:], np.diff(times_s)), 150)
    ours = dict(zip((each.name.removeprefix("beats_") for each in VARIABILITY), found, strict=True))
    same = {
        1e3: {"mean": "meanNN", "min": "minNN", "max": "maxNN", "sdnn": "SDNN", "rmssd": "RMSSD"},
        1: {"nn50": "NN50", "nn20": "NN20", "lf_hf": "LF_HF_ratio"},
        1e6: {"vlf": "VLF", "lf": "LF", "hf": "HF", "power": "total_power"},
    }
    for scale, pairs in same.items():
        for own, other in pairs.items():
            assert ours[own] == pytest.approx(scale * theirs[other], rel=1e-9), own
    count = np.count_nonzero((times_s[1:] >= 30) & (times_s[1:] < 150))
    assert ours["pnn20"] == pytest.approx(theirs["NN20"] / count)


def test_the_device_s_bands_hold_the_power_of_known_waves():
    found = in_units(Recording.from_series({"beat_interval": heart_beats(600)}), VARIABILITY)
    # Joining beats 0.9 s apart by straight lines passes sinc^4 of a wave's power.
    for band, size_ms, rate_hz in (("lf", 30, 0.1), ("hf", 40, 0.25)):
        expected = size_ms**2 / 2 * np.sinc(rate_hz * 0.9) ** 4
        assert np.median(2 ** found[f"beats_{band}"][4:]) == pytest.approx(expected, rel=0.1)
    assert np.isnan(found["beats_hf"][:3]).all()


def test_movement_equals_scipy_s_statistics_however_the_samples_are_chunked():
    recording = calm_recording(8)
    [whole] = recording.chunks()
    cuts = [slice(first, first + 777) for first in range(0, 6000, 777)]
    chunks = [Chunk(whole.times_s[cut], whole.acceleration_g[cut]) for cut in cuts]
    found = floats(replace(recording, chunks=lambda: iter(chunks)))
    high_pass = signal.butter(1, 1, "highpass", fs=25)
    x, y, _ = signal.lfilter(*high_pass, whole.acceleration_g - whole.acceleration_g[0], axis=0)[
        -3000:
    ].T
    expected = {
        "std": x.std(ddof=1),
        "range": np.ptp(x),
        "iqr": stats.iqr(x, interpolation="hazen"),
        "kurtosis": stats.kurtosis(x, fisher=False),
        **dict(zip(("pearson", "p"), stats.pearsonr(x, y), strict=True)),
    }
    assert {name: found[f"shaking_x_{name}"][-1] for name in expected} == pytest.approx(expected)
    assert len(NAMES) == 51


def test_the_integers_are_near_the_floats():
    recording = calm_recording(60)
    exact, found = floats(recording), in_units(recording, (*MOVEMENT, *VARIABILITY, *GRADIENT))
    is_within_2_g = (
        np.max([abs(exact[f"shaking_{a}_{e}"]) for a in "xyz" for e in ("min", "max")], 0) < 2
    )
    for name, values in found.items():
        statistic = name.rpartition("_")[2]
        if FEATURES[name].measure.unit == "bit":
            values = 2**values - (statistic != "kurtosis" and not name.endswith("lf_hf"))
        rows = is_within_2_g if name.startswith("shaking") else slice(4, None)
        step = FLOORS.get(statistic, 1.5 / FEATURES[name].measure.scale)
        share = COARSER.get(statistic, 0.005)
        np.testing.assert_allclose(values[rows], exact[name][rows], share, step, err_msg=name)
    assert is_within_2_g.sum() >= 10


def test_a_missing_sensor_leaves_its_columns_empty_and_is_named():
    recording = Recording.from_series({"beat_interval": heart_beats(300)})
    with pytest.warns(DozewoodWarning, match="no raw acceleration and no pair of temperatures"):
        exact = floats(recording)
    assert np.isnan([exact["shaking_x_std"], in_units(recording, MOVEMENT)["shaking_x_std"]]).all()


def test_no_feature_changes_when_the_future_does():
    names = [feature.name for feature in MODULES["boe2019"].FEATURES]
    recording = calm_recording(30)
    feed = make_feed(recording, False)
    readings = feed.readings()
    cut = replace(feed, readings=lambda: readings.where(readings.epochs < 20))
    whole, early = (compute_features(each, names).values for each in (feed, cut))
    np.testing.assert_array_equal(early[:20], whole[:20])
    assert (early[20] != whole[20]).any()


def test_a_temperature_once_a_minute_is_held_but_not_through_a_dropout():
    series = Series(np.array([10.0, 70, 130, 190, 610, 670]), np.arange(30.0, 36))
    readings = make_feed(Recording.from_series({"temperature": series})).readings()
    given = [each.tolist() for each in readings.by_epoch("temperature")]
    assert given[:12] == [[3000]] * 2 + [[3100]] * 2 + [[3200]] * 2 + [[3300]] * 5 + [[]]


def test_the_clock_is_local_and_follows_summer_time():
    start = datetime(2024, 3, 31, 1, 59, 30, tzinfo=ZoneInfo("Europe/Oslo"))
    readings = make_feed(replace(calm_recording(2), start=start), False).readings()
    assert (readings.of("clock").values - 6 * 86_400).tolist() == [2 * 3600 - 30, 3 * 3600]


def test_no_two_papers_declare_one_name():
    assert len(FEATURES) == sum(len(module.FEATURES) for module in MODULES.values())
    assert len(SIGNALS) == sum(len(module.SIGNALS) for module in MODULES.values())


def test_the_working_rate_follows_the_signals():
    fast = next(each for each in FEATURES.values() if SIGNALS[each.measure.signal].rate_hz == 100)
    slow, pulse = look_up(["enmo_mean", "pulse_mean"])
    assert [needs_of([each, pulse]).rate_hz for each in (slow, fast)] == [25, 100]
    with pytest.raises(InputError, match="an engine works at one rate"):
        needs_of([slow, fast])
