"""A user's own scikit-learn forest becomes a model."""

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import (
    ExtraTreesClassifier,
    GradientBoostingClassifier,
    RandomForestClassifier,
)
from sklearn.tree import DecisionTreeClassifier

import dozewood
from dozewood.simulation import simulate_night, write_recording

VALUES = np.random.default_rng(0).integers(0, 500, (200, 2))
AWAKE = VALUES.sum(axis=1) > 500
NAMES = ["enmo_mean", "anglez_std"]


@pytest.mark.parametrize(
    "kind", [RandomForestClassifier, ExtraTreesClassifier, DecisionTreeClassifier]
)
def test_a_forest_fitted_on_the_features_csv_gives_its_own_labels(kind, cli, tmp_path):
    recording, hypnogram = simulate_night(0, hours=1)
    write_recording(tmp_path / "night.csv", recording)
    cli("features", tmp_path / "night.csv", "--recipe=sundararajan2021", "-o", tmp_path / "f.csv")
    table = pd.read_csv(tmp_path / "f.csv", index_col="epoch")
    stages = np.where(hypnogram.stages == "wake", "wake", "sleep")
    forest = kind(random_state=0).fit(table[::2], stages[::2])
    dozewood.save_model(dozewood.from_sklearn(forest), tmp_path / "model.json")
    epochs = dozewood.classify(tmp_path / "night.csv", tmp_path / "model.json")
    assert epochs.names == forest.predict(table).tolist()


@pytest.mark.parametrize(
    ("forest", "features", "classes", "words"),
    [
        (RandomForestClassifier(), NAMES, None, "not fitted"),
        (GradientBoostingClassifier(), NAMES, None, "cannot be turned into a model"),
        (DecisionTreeClassifier().fit(VALUES / 7, AWAKE), NAMES, None, "fractional values"),
        (DecisionTreeClassifier().fit(VALUES, AWAKE), None, None, "names as `features`"),
        (DecisionTreeClassifier().fit(VALUES, AWAKE), NAMES, None, "names as `classes`"),
        (DecisionTreeClassifier().fit(VALUES, AWAKE), ["a", "b"], ["x", "y"], "no feature called"),
    ],
)
def test_a_forest_that_the_device_could_not_equal_is_refused(forest, features, classes, words):
    with pytest.raises(dozewood.InputError, match=words):
        dozewood.from_sklearn(forest, features, classes)
