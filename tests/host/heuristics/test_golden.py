"""The baselines against their authors' outputs."""

import numpy as np
import pandas as pd
import pytest

from dozewood.heuristics import angle, cole_kripke, nonwear, oakley, run_method, sadeh, webster
from dozewood.heuristics.counts import ActigraphCounts
from dozewood.heuristics.grid import blocks
from dozewood.recordings import Calibration
from kit.golden import golden_recording

RAW = ("wrist_day_30hz", "wrist_night_100hz")
INNER = slice(5, -5)  # pyActigraphy calls the minutes at either end wake


def table(shared, name):
    return pd.read_csv(shared / "golden" / f"{name}.csv")


def measured(recording, meter):
    return np.concatenate([meter(block) for block in blocks(recording, Calibration())])


@pytest.mark.parametrize("name", RAW)
def test_the_angle_equals_ggirs_away_from_the_ends(shared, name):
    ours = measured(golden_recording(shared, name), angle.measure_angle).ravel()
    theirs = table(shared, f"{name}.ggir5s").anglez.to_numpy()
    np.testing.assert_allclose(ours[1:-72], theirs[1:-72], rtol=0, atol=1e-10)


@pytest.mark.parametrize("name", [*RAW, "ggir_26h", "wristpy_67h"])
def test_van_hees_equals_ggir_in_every_step(shared, name):
    golden = table(shared, f"{name}.ggir5s")
    np.testing.assert_array_equal(angle.sustained_inactivity(golden.anglez.to_numpy()), golden.sib)


@pytest.mark.parametrize("name", RAW)
def test_van_hees_from_raw_samples_gives_ggirs_share_of_each_epoch(shared, name):
    epochs = run_method("vanhees", golden_recording(shared, name), calibrate=False)
    steps = table(shared, f"{name}.ggir5s").sib.to_numpy().reshape(-1, 6).sum(axis=1)
    np.testing.assert_allclose(epochs.probabilities[:-12, 1] / 255, steps[:-12] / 6, atol=0.002)
    np.testing.assert_array_equal(epochs.labels[:-12], steps[:-12] >= 3)


def test_hdcza_finds_ggirs_six_windows(shared):
    rows = list(table(shared, "hdcza").itertuples())
    assert len(rows) == 6
    for row in rows:
        degrees = table(shared, f"{row.recording}.ggir5s").anglez.to_numpy()
        window = angle.sleep_window(degrees[row.window_first : row.window_stop])
        assert window == (row.start - 1, row.end - 1)


def test_hdcza_cuts_three_days_at_noon(shared):
    degrees = table(shared, "wristpy_67h.ggir5s").anglez.to_numpy()
    rows = table(shared, "hdcza").query("recording == 'wristpy_67h'").itertuples()
    expected = [(row.window_first + row.start - 1, row.window_first + row.end - 1) for row in rows]
    assert angle.sleep_windows(degrees, since_noon_s=3 * 3600 + 45 * 60 + 25) == expected


def test_hdcza_from_raw_samples_labels_ggirs_window(shared):
    epochs = run_method("hdcza", golden_recording(shared, "wrist_night_100hz"), calibrate=False)
    row = table(shared, "hdcza").set_index("recording").loc["wrist_night_100hz"]
    middles = np.arange(len(epochs)) * 6 + 2.5
    np.testing.assert_array_equal(
        epochs.labels, (row.start - 1 < middles) & (middles < row.end - 1)
    )


@pytest.mark.parametrize("name", [*RAW, "wrist_night_frozen_100hz"])
def test_both_nonwear_rules_give_ggirs_scores(shared, name):
    recording, golden = golden_recording(shared, name), table(shared, f"{name}.nonwear15min")
    sparse = measured(recording, nonwear.measure_spread)
    full = measured(recording, lambda block: nonwear.measure_spread(block, None))
    np.testing.assert_array_equal(nonwear.scores_2023(sparse), golden.score2023_range150)
    np.testing.assert_array_equal(nonwear.scores_2013(full), golden.score2013_range150)
    np.testing.assert_array_equal(nonwear.scores_2013(full, 0.05), golden.score2013_range50)


def test_counts_equal_actilifes_in_every_second(shared):
    ours = measured(golden_recording(shared, "short_10min_100hz"), ActigraphCounts(100))
    theirs = table(shared, "short_10min_100hz.actilife_counts1s")[["x", "y", "z"]]
    np.testing.assert_array_equal(ours.reshape(-1, 3), theirs)


def test_counts_equal_agcounts_in_every_minute_of_a_day(shared):
    ours = measured(golden_recording(shared, "wrist_day_30hz"), ActigraphCounts(30))
    theirs = table(shared, "wrist_day_30hz.counts60s")[["counts_x", "counts_y", "counts_z"]]
    np.testing.assert_array_equal(ours.reshape(-1, 60, 3).sum(axis=1), theirs)


def test_cole_kripke_webster_and_oakley_equal_pyactigraphys(shared):
    golden = table(shared, "wrist_day_30hz.counts60s")
    np.testing.assert_array_equal(cole_kripke(golden.counts_y)[INNER], golden.ck_mean[INNER])
    np.testing.assert_array_equal(webster(golden.ck_mean), golden.ck_mean_rescored)
    np.testing.assert_array_equal(oakley(golden.counts_y)[INNER], golden.oakley40[INNER])


def test_sadeh_equals_pyactigraphys_where_its_shifted_logarithm_cannot_matter(shared):
    golden = table(shared, "wrist_day_30hz.counts60s")
    same = (golden.counts_y == golden.counts_y.shift(-1))[INNER]
    assert set(golden.sadeh[INNER][same]) == {0, 1}
    np.testing.assert_array_equal(sadeh(golden.counts_y)[INNER][same], golden.sadeh[INNER][same])


@pytest.mark.parametrize(
    ("method", "column"), [("oakley", "oakley40"), ("cole-kripke-actigraph", "ck_mean_rescored")]
)
def test_count_methods_reach_the_same_labels_from_raw_samples(shared, method, column):
    epochs = run_method(method, golden_recording(shared, "wrist_day_30hz"), calibrate=False)
    expected = table(shared, "wrist_day_30hz.counts60s")[column].to_numpy()
    np.testing.assert_array_equal(epochs.labels[10:-10], expected[INNER].repeat(2))
