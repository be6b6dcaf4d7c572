"""An LSTM that was trained elsewhere, from its file to a model."""

import numpy as np
import pytest

from dozewood.training.lstm_weights import read_weights, sleep_chances
from dozewood_codegen.errors import InputError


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
