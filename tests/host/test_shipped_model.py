"""What the docs promise of the shipped model. benchmarks/robustness.py covers all 35 nights."""

import numpy as np
import pytest

import dozewood
from dozewood.recordings import Recording, read_dataset
from dozewood.shipped import SHIPPED_MODEL, resolve_model
from dozewood.simulation import simulate_table
from kit.golden import golden_recording


def samples(recording):
    return np.concatenate([chunk.acceleration_g for chunk in recording.chunks()])


def labels(values, rate_hz):
    return np.array(dozewood.classify(Recording.from_arrays(None, values, rate_hz)).names)


@pytest.fixture(scope="module")
def night(shared):
    values = samples(golden_recording(shared, "wrist_night_100hz", 50))
    return values, labels(values, 50)


CHANGES = {
    "noise": lambda values: (np.random.default_rng(0).normal(values, 0.008), 50),
    "offset": lambda values: (np.add(values, (-0.05, 0.05, 0.05)), 50),
    "rate": lambda values: (values[::4], 12.5),
    "other wrist": lambda values: (values * (-1, -1, 1), 50),
    "upside down": lambda values: (values * (1, -1, -1), 50),
}


@pytest.mark.parametrize("change", CHANGES)
def test_97_percent_of_a_real_nights_labels_hold_on_another_sensor(night, change):
    values, expected = night
    assert set(expected) == {"wake", "sleep"}
    assert np.mean(labels(*CHANGES[change](values)) == expected) >= 0.97


def test_active_daytime_is_wake(shared):
    values = samples(golden_recording(shared, "wrist_day_30hz"))
    enmo = np.maximum(np.linalg.norm(values, axis=1) - 1, 0).reshape(-1, 900).mean(axis=1)
    moving = labels(values, 30)[enmo > 0.04]
    assert len(moving) > 50
    assert set(moving) == {"wake"}


@pytest.mark.parametrize("noise_g", [0, 0.008])
@pytest.mark.parametrize("step_g", [1 / 32, 1 / 4096])
def test_a_watch_on_a_table_is_nonwear_within_90_minutes(noise_g, step_g):
    epochs = dozewood.classify(simulate_table(1, 3, 12.5, noise_g=noise_g, step_g=step_g))
    first = epochs.names.index("nonwear")
    assert (first + 1) * 30 + resolve_model(None).delay_s <= 90 * 60
    assert set(epochs.names[first:]) == {"nonwear"}


@pytest.mark.slow
def test_under_half_a_percent_of_worn_epochs_are_nonwear(shared):
    worn = []
    for each in read_dataset(shared / "data" / "ichi14"):
        recording, hypnogram = each.load()
        names = np.array(dozewood.classify(recording).names)
        worn += names[hypnogram.epoch_stages(len(names)) != ""].tolist()
    assert worn.count("nonwear") < 0.005 * len(worn)


@pytest.mark.slow
def test_the_documented_command_gives_the_shipped_model_and_its_scores(shared, cli, tmp_path):
    options = ("--backend", "packed", "--flash", 12, "--ram", 2, "-o", tmp_path / "wrist.json")
    assert cli("train", shared / "data" / "ichi14", *options).code == 0
    trained, shipped = map(dozewood.load_model, (tmp_path / "wrist.json", SHIPPED_MODEL))
    assert trained.card["scores"]["kappa"] >= 0.41
    assert trained.card["scores"]["f1"] >= 0.70
    assert trained.delay_s <= 120
    assert trained.card["engine"] == shipped.card["engine"]
    assert trained.hash == shipped.hash
