"""Networks and boosted trees in the model file and in generated C."""

import json
from dataclasses import replace

import numpy as np
import pytest

from dozewood.emulator import Emulator
from dozewood.features.engine import run_engine, vote
from dozewood.features.feed import Sensor
from dozewood.link import connect, emulator_cable
from dozewood.replaying import replay_feed
from dozewood_codegen.backends import BACKENDS
from dozewood_codegen.errors import InputError
from dozewood_codegen.firmware import build_firmware
from dozewood_codegen.library import library_sources
from dozewood_codegen.model_file import load_model, save_model
from dozewood_codegen.native_module import ARCHITECTURES, build_native_module
from dozewood_codegen.toolchain import TARGETS
from kit.host_engine import HostEngine
from kit.models import random_model
from kit.signals import SHAPES, feed_of, restless, steady_feed
from kit.voters import NAMES, every_voter_model, network_model, random_network

NETWORK, LAYER = ("decisions", 1, "network"), ("decisions", 1, "network", "layers", 0)


def test_every_kind_of_voter_comes_back_from_its_file(tmp_path):
    model = every_voter_model()
    save_model(model, tmp_path / "model.json")
    assert load_model(tmp_path / "model.json") == model


@pytest.mark.parametrize(
    ("place", "value", "cause"),
    [
        ((*LAYER, "weights", 0, 0), 1, "its hash does not agree"),
        ((*NETWORK, "inputs", 0, "centre"), 1, "its hash does not agree"),
        ((*NETWORK, "step_epochs"), 3, "its hash does not agree"),
        (("decisions", 3, "boosting", "gain"), 901, "its hash does not agree"),
        ((*LAYER, "weights", 0), [32_767] * 4, "could overflow"),
        ((*LAYER, "weights", 0, 0), 40_000, "could overflow"),
        ((*LAYER, "biases", 0), 2**31, "could overflow"),
        ((*LAYER, "weights", 0, 0), 0.5, "valid integer"),
        ((*LAYER, "weights", 1), [1], "differ in length"),
        ((*LAYER, "weights"), [], "differ in length"),
        ((*LAYER, "feedback"), [], "differ in length"),
        ((*LAYER, "biases"), [], "1 to 256 units"),
        ((*LAYER, "shift"), 32, "a shift of"),
        ((*LAYER, "kind"), "x(); y", "kind"),
        ((*NETWORK, "layers", 2, "kind"), "relu", "must be linear"),
        ((*NETWORK, "layers", 2, "weights"), [[1, 2, 3]], "do not join up"),
        ((*NETWORK, "layers"), [], "1 to 8 layers"),
        ((*NETWORK, "step_epochs"), 0, "1 to 255 epochs"),
        ((*NETWORK, "inputs", 0, "feature"), 4, "does not list"),
        ((*NETWORK, "inputs", 0, "gain"), -1, "out of range"),
        (("decisions", 1, "outcomes"), ["wake", "sleep", "more"], "scores each outcome"),
        (("decisions", 3, "boosting", "gain"), 2**24, "32 bits"),
        (("decisions", 3, "boosting", "biases"), [0], "its outcomes"),
    ],
)
def test_a_damaged_voter_is_refused_with_its_cause(tmp_path, place, value, cause):
    path = tmp_path / "model.json"
    save_model(every_voter_model(), path)
    part = document = json.loads(path.read_text())
    for key in place[:-1]:
        part = part[key]
    part[place[-1]] = value
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match=cause):
        load_model(path)


def test_a_forests_library_holds_nothing_of_the_other_voters():
    text = "".join(library_sources(random_model(NAMES), "packed").values())
    assert "dzw_softmax" not in text
    assert "#define DZW_VOTER_REMEMBERS" not in text


def test_a_network_keeps_its_votes_when_its_features_move():
    model, feed = network_model(random_network([("relu", 3)])), steady_feed(restless(750 * 9))
    moved = model.with_features(("lids_mean", *NAMES[::-1]))
    assert run_engine(moved, feed).votes.tolist() == run_engine(model, feed).votes.tolist()
    assert moved.without_unused_features().features == NAMES[::-1]


@pytest.mark.slow
def test_c_votes_as_the_reference_does_on_any_16_bit_features():
    random = np.random.default_rng(0)
    extremes = random.choice([-32_768, -32_767, -1, 0, 32_767], (500, 4))
    rows = np.vstack([extremes, random.normal(0, 2000, (2000, 4))]).astype(np.int16)
    model = network_model(random_network([("relu", 7), ("relu", 4)], outcomes=4))
    np.testing.assert_array_equal(HostEngine(model).vote(rows), vote(model, rows))


@pytest.mark.slow
@pytest.mark.parametrize(("target", "backend"), list(zip(TARGETS, BACKENDS, strict=True)))
def test_the_firmware_of_every_voter_equals_the_reference(target, backend):
    model = replace(every_voter_model(), smoothing_epochs=1)
    samples = np.concatenate([restless(750 * 31), *(make(750, 1) for make in SHAPES.values())])
    now_ms = np.arange(1, 39 * 15 + 1) * 2000 + (np.arange(39 * 15) >= 15 * 15) * 30_000
    firmware = build_firmware(model, target, backend)
    with Emulator(firmware) as emulator:
        feed = feed_of(samples, [50] * len(now_ms), now_ms, Sensor(25_000))
        result = replay_feed(connect(emulator_cable(emulator)), feed, model)
    assert (result.mismatches, result.epochs.names.count("gap")) == (0, 1)
    assert all(len(np.unique(column)) > 2 for column in result.epochs.votes.T)
    assert backend == "m2cgen" or not firmware.engine.float_helpers


@pytest.mark.slow
@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_every_voter_links_into_a_micropython_module_with_its_tables(architecture):
    model = every_voter_model()
    weights = np.array(model.decisions[1].network.layers[0].weights, "<i2")
    assert weights.tobytes() in build_native_module(model, architecture)
