"""The hip paper's features against its authors' code, ActiLife, and their own definitions."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import residuez

from dozewood.features import actigraph
from dozewood.features.engine import label_epochs
from dozewood.features.feed import make_feed
from dozewood.features.table import compute_features
from dozewood.heuristics import counts
from dozewood.recordings import Recording, Series
from dozewood.training.float_features.hip import filter_bank, hip_features
from dozewood.training.lstm_weights import model_of, read_weights, sleep_chances
from dozewood.training.recipes import find_recipe
from dozewood_codegen.declarations import NO_VALUE
from dozewood_codegen.signals.weitz2022 import COUNTS, FILTER_BANK, MEANS
from kit.body import hard_epochs, names_of
from kit.golden import golden_recording
from kit.signals import steady_feed


def integers(recording, features):
    table = compute_features(make_feed(recording, calibrate=False), names_of(features))
    return table.values / [feature.measure.scale for feature in features]


def floats(recording, features):
    names, values = hip_features(recording, calibrate=False)
    return values[:, [names.index(feature.name) for feature in features]]


def golden_table(shared, name):
    return np.loadtxt(shared / "golden" / name, delimiter=",", skiprows=1)[:, 1:]


@pytest.fixture
def waist(shared):
    return golden_recording(shared, "short_10min_100hz")


def test_the_float_filter_bank_is_the_authors_in_name_order_and_value(shared, waist):
    file = "short_10min_100hz.mel160.csv"
    header = (shared / "golden" / file).read_text().splitlines()[0].split(",")
    names, values = hip_features(waist, calibrate=False)
    assert list(names[:160]) == header[1:]
    errors = np.abs(values[:, :160] - np.repeat(golden_table(shared, file), 2, axis=0))
    assert errors[:, :120].max() < 1e-9
    assert errors[:, 120:].max() < 1e-3  # the authors hold ENMO in 32 bits


def test_the_integer_filter_bank_is_within_half_a_decibel_of_the_authors(shared, waist):
    expected = np.repeat(golden_table(shared, "short_10min_100hz.mel160.csv"), 2, axis=0)
    errors = np.abs(integers(waist, FILTER_BANK) - expected)
    assert errors[:, :120].max() < 0.05
    assert errors[:, 120:].max() < 0.5


def test_the_fft_keeps_its_precision_from_one_count_to_full_scale():
    minutes = np.repeat(hard_epochs(100), 2, axis=0)
    table = compute_features(steady_feed(minutes.reshape(-1, 3), 100), names_of(FILTER_BANK[:120]))
    expected = filter_bank(np.moveaxis(minutes, 2, 0) / 4096)[:, :120]
    assert expected.min() < -313
    assert expected.max() > 39
    assert np.abs(table.values / 64 - expected).max() < 0.5


def test_counts_are_actilifes_in_floats_and_near_them_in_integers(shared, waist):
    seconds = golden_table(shared, "short_10min_100hz.actilife_counts1s.csv")
    expected = np.repeat(seconds.reshape(-1, 60, 3).sum(axis=1), 2, axis=0)
    np.testing.assert_array_equal(floats(waist, COUNTS), expected)
    np.testing.assert_allclose(integers(waist, COUNTS), expected, atol=6)


def test_the_modes_are_the_partial_fractions_of_actigraphs_filter():
    of_steps = np.cumsum(counts._NUMERATOR)[:-1] * counts._GAIN
    residues, poles, _ = residuez(of_steps, counts._DENOMINATOR)
    real, upper = np.abs(poles.imag) < 1e-9, np.argmax(poles.imag)
    pole, residue = poles[upper] * 2**15, residues[upper] * 2**8
    assert actigraph.POLES.tolist() == np.rint([*poles[real] * 2**15, pole, pole]).real.tolist()
    assert round(pole.imag) == actigraph.TWIST
    expected = [*residues[real].real * 2**7, residue.real, -residue.imag]
    assert actigraph.RESIDUES.tolist() == np.rint(expected).tolist()


def test_minutes_count_from_each_runs_start_and_stand_in_both_their_rows():
    epochs = np.repeat([0, 1, 2, 5, 6, 7, 8], 3000)
    times_s = epochs * 30 + np.arange(len(epochs)) % 3000 / 100
    recording = Recording.from_arrays(times_s, epochs[:, None] * [0.25, -0.5, 0.0], 100)
    expected = np.array([0.5, 0.5, np.nan, np.nan, np.nan, 5.5, 5.5, 7.5, 7.5]) * 0.25
    np.testing.assert_allclose(floats(recording, MEANS)[:, 0], expected)
    expected[2:5] = 0.125, 0, 0  # a half minute repeats the last whole one, and a gap is 0
    np.testing.assert_array_equal(integers(recording, MEANS)[:, 0], expected)

    undelayed = compute_features(make_feed(recording, calibrate=False), ["minute_x"])
    assert (undelayed.values[:, 0] / 1024).tolist() == [0, 0.5, 0.5, 0, 0, 5, 5.5, 5.5, 7.5]


def test_a_devices_own_counts_are_summed_and_a_silent_minute_has_no_value():
    seconds = np.setdiff1d(np.arange(240.0), np.arange(90, 120))
    given = Series(seconds, np.where(seconds < 180, 2.0, 1000.0))
    recording = replace(
        Recording.from_arrays(None, np.ones((24_000, 3)), 100), series={"counts": given}
    )
    names = ["cpm_1_at30", "cpm_2_at30", "minute_x"]
    values = compute_features(make_feed(recording, calibrate=False), names).values
    assert values[::2, 0].tolist() == [120, NO_VALUE, 120, 32_767]
    assert (values[:, 1] == NO_VALUE).all()
    names, values = hip_features(recording, calibrate=False)
    np.testing.assert_array_equal(
        values[::2, names.index("cpm_1_at30")], [120, np.nan, 120, 60_000]
    )


@pytest.mark.slow
@pytest.mark.parametrize(("weights", "inputs"), [("freq", "filter-bank"), ("triaxial", "means")])
def test_integer_features_and_weights_keep_99_percent_of_the_authors_float_labels(
    shared, weights, inputs
):
    recipe = find_recipe("weitz2022", inputs=inputs)
    layers = read_weights(shared / "golden" / f"weitz2022_lstm_{weights}.npz")
    recordings = [golden_recording(shared, n, 100) for n in ("wrist_day_30hz", "wrist_night_100hz")]
    tables = [compute_features(make_feed(each, False), recipe.feature_names) for each in recordings]
    model, _ = model_of(layers, tables, recipe)
    minutes = [floats(each, recipe.feature_sets[0])[:-1:2] for each in recordings]
    mean, deviation = np.vstack(minutes).mean(axis=0), np.vstack(minutes).std(axis=0, ddof=1)

    expected = (
        np.hstack([sleep_chances(layers, (own - mean) / deviation) for own in minutes]) >= 0.5
    )
    found = np.hstack([label_epochs(model, table).labels[:-1:2] for table in tables])
    print(f"\n{(found == expected).sum()} of {len(found)} kept; {expected.mean():.0%} are sleep")
    assert 0.1 < expected.mean() < 0.9
    assert (found == expected).mean() >= 0.99


def test_a_last_epoch_that_rounded_times_leave_a_little_short_has_its_float_features():
    times_s = np.arange(1500) / 25 * 0.9999
    recording = Recording.from_arrays(times_s, np.tile([0, 0, 1.0], (1500, 1)), 25)
    np.testing.assert_allclose(floats(recording, MEANS), [[0, 0, 1]] * 2)
