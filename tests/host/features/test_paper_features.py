"""The paper's 36 features: floats against the authors' outputs, integers against the floats."""

import numpy as np
import pandas as pd
import pytest

from dozewood.features.feed import make_feed
from dozewood.features.paper import paper_features
from dozewood.features.table import compute_features
from dozewood.simulation import simulate_night, write_recording
from dozewood_codegen.features import PAPER_FEATURES
from kit.golden import NAMES, golden_recording

WARM_UP_EPOCHS = 80
TOLERANCES = {"enmo": 1e-12, "anglez": 1e-10, "lids": 1e-8}
INTEGER_LIMITS = {"enmo": 0.002, "anglez": 0.25, "lids": 1.0}


@pytest.mark.parametrize("name", NAMES)
def test_float_features_equal_the_authors(shared, name):
    authors = pd.read_csv(shared / "golden" / f"{name}.features36.csv")
    names, values = paper_features(golden_recording(shared, name), calibrate=False)
    assert list(names) == list(authors.columns[-36:])
    for feature, column in zip(PAPER_FEATURES, values.T, strict=True):
        tolerance = 1e-9 if "entropy" in feature.name else TOLERANCES[feature.measure.signal]
        np.testing.assert_allclose(
            column, authors[feature.name], 0, tolerance, err_msg=feature.name
        )


@pytest.mark.parametrize("name", NAMES[1:])
def test_integer_features_remain_the_papers_in_99_percent_of_epochs(shared, name):
    recording = golden_recording(shared, name, rate_hz=25)
    names, floats = paper_features(recording, calibrate=False)
    integers = compute_features(make_feed(recording, calibrate=False), names).values
    for feature, exact, rounded in zip(PAPER_FEATURES, floats.T, integers.T, strict=True):
        errors = np.abs(rounded / feature.measure.scale - exact)[WARM_UP_EPOCHS:]
        if "entropy" in feature.name:
            assert np.median(errors) < 0.02, feature.name
        else:
            assert np.quantile(errors, 0.99) <= INTEGER_LIMITS[feature.measure.signal], feature.name


def test_the_command_writes_whole_numbers_or_the_papers_floats(cli, tmp_path):
    write_recording(tmp_path / "night.csv", simulate_night(0, hours=0.25)[0])
    command = ("features", tmp_path / "night.csv", "--recipe", "sundararajan2021", "-o")
    assert cli(*command, tmp_path / "int.csv").code == 0
    assert cli(*command, tmp_path / "float.csv", "--float").code == 0
    integers, floats = (pd.read_csv(tmp_path / name) for name in ("int.csv", "float.csv"))
    assert list(integers) == list(floats) == ["epoch", *(each.name for each in PAPER_FEATURES)]
    assert len(integers) == 30
    assert set(integers.dtypes) == {np.dtype(int)}
    np.testing.assert_allclose(integers.anglez_mean / 128, floats.anglez_mean, atol=0.05)
