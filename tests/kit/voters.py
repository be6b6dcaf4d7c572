"""Networks and boosted forests with random weights, for tests that need no training."""

from dataclasses import replace

import numpy as np

from dozewood.features.table import compute_features
from dozewood.training.quantise_scores import FloatLayer, fit_scaling, quantise_layer
from dozewood_codegen.boosting import Boosting
from dozewood_codegen.model import Decision, Model
from dozewood_codegen.network import Network
from kit.models import random_model
from kit.signals import restless, steady_feed

NAMES = ("enmo_mean", "enmo_prev60diff", "enmo_next30diff", "anglez_mean")


def random_layers(width, hidden, outcomes, seed=0, spread=1.0):
    """`hidden` holds each layer's kind and units."""
    random, layers = np.random.default_rng(seed), []
    for kind, units in (*hidden, ("linear", outcomes - 1)):
        rows = units * (4 if kind == "lstm" else 1)
        feedback = random.normal(0, 0.4, (rows, units)) if kind in ("elman", "lstm") else None
        weights, biases = random.normal(0, spread, (rows, width)), random.normal(0, 0.3, rows)
        layers.append(FloatLayer(kind, weights, biases, feedback))
        width = units
    return layers


def random_network(hidden=(), outcomes=2, *, step_epochs=1, **options):
    typical = compute_features(steady_feed(restless(750 * 40)), NAMES).values
    layers = random_layers(len(NAMES), hidden, outcomes, **options)
    return Network(fit_scaling(typical), tuple(map(quantise_layer, layers)), step_epochs)


def network_model(network, features=NAMES):
    classes = ("wake", "sleep", "rem", "n3")[: network.outcomes]
    return Model("random", features, classes, (Decision("all", classes, network=network),))


def every_voter_model():
    """A hierarchy with a decision of each kind."""
    hierarchy = {
        "all": ("wear", "nonwear"),
        "wear": ("wake", "sleep"),
        "sleep": ("nrem", "rem"),
        "nrem": ("light", "n3", "n4"),
        "light": ("n1", "n2"),
    }
    model = random_model(NAMES, hierarchy, trees=3, depth=3)
    forest, lstm, dense, boosted, elman = model.decisions
    networks = {
        lstm: random_network([("lstm", 3), ("lstm", 2)], step_epochs=2),
        dense: random_network([("relu", 6), ("relu", 3)]),
        elman: random_network([("elman", 5)]),
    }
    lstm, dense, elman = (replace(each, trees=(), network=networks[each]) for each in networks)
    boosted = replace(boosted, boosting=Boosting(900, (-40_000, 0, 70_000)))
    return replace(model, decisions=(forest, lstm, dense, boosted, elman))
