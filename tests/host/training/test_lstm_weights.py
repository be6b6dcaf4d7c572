"""An LSTM that was trained elsewhere, from its file to a model."""

import numpy as np
import pytest

from dozewood.features.engine import label_epochs
from dozewood.features.feed import make_feed
from dozewood.features.table import compute_features
from dozewood.simulation import simulate_night, write_recording
from dozewood.training.lstm_weights import model_of, read_weights, sleep_chances
from dozewood.training.recipes import find_recipe
from dozewood_codegen.errors import InputError
from dozewood_codegen.model_file import load_model
from kit.golden import golden_recording


def made_up(width=3, units=2):
    random = np.random.default_rng(0)
    shapes = {"w_ih": (4 * units, width), "w_hh": (4 * units, units), "w_out": (units,)}
    shapes |= {"b_ih": (4 * units,), "b_hh": (4 * units,), "b_out": (1,)}
    return {key: random.normal(size=shape).astype(np.float32) for key, shape in shapes.items()}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["freq", "triaxial"])
def test_the_float_form_of_the_published_weights_is_pytorchs(shared, name):
    import torch

    path = shared / "golden" / f"weitz2022_lstm_{name}.npz"
    with np.load(path) as file:
        own = {key: torch.tensor(file[key]).double() for key in file}
    lstm = torch.nn.LSTM(own["w_ih"].shape[1], len(own["w_out"])).double()
    names = {
        "weight_ih_l0": "w_ih",
        "weight_hh_l0": "w_hh",
        "bias_ih_l0": "b_ih",
        "bias_hh_l0": "b_hh",
    }
    lstm.load_state_dict({theirs: own[ours] for theirs, ours in names.items()})
    z_scores = np.random.default_rng(0).normal(size=(200, lstm.input_size))
    with torch.no_grad():
        expected = torch.sigmoid(lstm(torch.tensor(z_scores))[0] @ own["w_out"] + own["b_out"])
    np.testing.assert_allclose(sleep_chances(read_weights(path), z_scores), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"b_out": None}, "has no array b_out"),
        ({"w_hh": np.zeros((8, 3))}, r"not the shapes of .* w_hh \(8, 3\)"),
        ({"w_ih": np.zeros(8)}, "not the shapes"),
        ({"w_out": np.array([1, np.nan])}, "w_out holds something other than numbers"),
        ({"w_out": np.array(["1", "2"])}, "w_out holds something other than numbers"),
        ({"w_out": np.array([{}, {}])}, "not an .npz file of plain arrays"),
        ({"w_ih": np.zeros((8, 2**19))}, "over 16 MiB"),
    ],
)
def test_unusable_weights_are_refused_with_the_cause(tmp_path, changes, cause):
    arrays = {key: each for key, each in (made_up() | changes).items() if each is not None}
    np.savez(tmp_path / "weights.npz", **arrays)
    with pytest.raises(InputError, match=rf"weights\.npz: .*{cause}"):
        read_weights(tmp_path / "weights.npz")


def test_a_file_that_is_cut_short_absent_or_of_another_kind_is_refused(tmp_path):
    path = tmp_path / "weights.npz"
    with pytest.raises(InputError, match="cannot read the weights"):
        read_weights(path)
    np.savez(path, **made_up())
    for content in (path.read_bytes()[:700], b"", b"time,x,y,z\n"):
        path.write_bytes(content)
        with pytest.raises(InputError, match="is damaged, or is not"):
            read_weights(path)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "inputs"), [("freq", "filter-bank"), ("triaxial", "means")])
def test_the_published_weights_keep_99_percent_of_their_float_labels(shared, name, inputs):
    """Against the authors' whole path in floats: their features, z-scores and LSTM."""
    layers = read_weights(shared / "golden" / f"weitz2022_lstm_{name}.npz")
    recording, recipe = (
        golden_recording(shared, "wrist_day_30hz", 100),
        find_recipe("weitz2022", inputs=inputs),
    )
    table = compute_features(make_feed(recording, calibrate=False), recipe.feature_names)
    model, kept = model_of(layers, [table], recipe)
    names, floats = recipe.float_features(recording, False)
    minutes = floats[::2, list(map(names.index, model.features))]
    asleep = (
        sleep_chances(layers, (minutes - minutes.mean(axis=0)) / minutes.std(axis=0, ddof=1)) >= 0.5
    )
    assert 0.1 < asleep.mean() < 0.9
    assert kept >= 0.99
    assert np.mean(label_epochs(model, table).labels == asleep.repeat(2)) >= 0.99


def test_quantise_makes_a_model_from_weights_and_a_recording(cli, tmp_path):
    weights, night, path = tmp_path / "weights.npz", tmp_path / "night.csv", tmp_path / "model.json"
    write_recording(night, simulate_night(0, hours=0.2)[0])
    np.savez(weights, **made_up())
    outcome = cli("quantise", weights, night, "-o", path)
    assert (outcome.code, "should see both night and day" in outcome.err) == (0, True)
    assert "fit means, counts and given-counts, and means is used" in outcome.err
    model = load_model(path)
    assert [name[:8] for name in model.features] == ["minute_x", "minute_y", "minute_z"]
    assert model.card["data"]["minutes"] == 12
    assert cli("quantise", weights, night, "-o", weights).code == 2
    assert (
        "has no activity counts"
        in cli("quantise", weights, night, "--inputs", "given-counts", "-o", path).err
    )
    np.savez(weights, **made_up(width=5))
    assert "takes 5 inputs" in cli("quantise", weights, night, "-o", path).err
