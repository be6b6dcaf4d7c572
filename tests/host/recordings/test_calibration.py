"""Auto-calibration and clipping."""

import json

import numpy as np
import pytest

from dozewood.classification import classify
from dozewood.epochs import FLAG_CLIPPED
from dozewood.recordings import Recording, fit_calibration, read
from dozewood.recordings.calibration import fit_sphere
from host.recordings.device_files import csv_text

OFFSET, SCALE = np.array([0.05, -0.03, 0.08]), np.array([1.02, 0.97, 1.01])


def resting(postures):
    """A simulated sensor with a known error, 20 s in each posture at 25 Hz."""
    true = np.repeat(postures / np.linalg.norm(postures, axis=1, keepdims=True), 500, axis=0)
    return true / SCALE - OFFSET + np.random.default_rng(0).normal(0, 0.003, true.shape)


POSTURES = np.random.default_rng(1).normal(size=(40, 3))


def test_the_fit_equals_ggirs(shared):
    points = np.loadtxt(shared / "golden/ggir_calibration.points.csv", delimiter=",", skiprows=1)
    result = shared / "golden/ggir_calibration.result.csv"
    expected = np.loadtxt(result, delimiter=",", skiprows=1, usecols=(1, 2, 3))
    fit = fit_sphere(points[:, :3], points[:, 3])
    found = np.column_stack([fit.offset_g, fit.scale, fit.slope_g_per_c])
    assert found == pytest.approx(expected, abs=1e-10)


def test_a_known_error_is_found_in_minutes_and_reported(save, cli):
    values = resting(POSTURES)
    path = save(csv_text(np.arange(len(values)) / 25, values))
    facts = json.loads(cli("inspect", path, "--json").out)
    assert facts["calibration"]["applied"]
    assert facts["calibration"]["offset_g"] == pytest.approx(OFFSET, abs=1e-3)
    assert facts["calibration"]["scale"] == pytest.approx(SCALE, abs=1e-3)
    assert facts["mean_g"] == pytest.approx(values.mean(axis=0))
    assert "not applied" in cli("inspect", path, "--no-calibration").out


@pytest.mark.parametrize(
    ("postures", "reason"),
    [(abs(POSTURES), "too few orientations"), (POSTURES[:4], "fewer than 10")],
)
def test_a_calibration_that_is_not_applied_says_why(postures, reason):
    calibration = fit_calibration(Recording.from_arrays(None, resting(postures), 25))
    assert (calibration.applied, calibration.scale) == (False, (1, 1, 1))
    assert reason in calibration.reason


def test_clipping_is_flagged_against_the_range_that_a_2_g_sensor_shows():
    values = resting(POSTURES[:6])
    values[1600:1610, 0] = 2.0
    recording = read((np.arange(len(values)) / 25, values))
    assert recording.range_g == 2
    assert np.flatnonzero(classify(recording).flags & FLAG_CLIPPED).tolist() == [2]
