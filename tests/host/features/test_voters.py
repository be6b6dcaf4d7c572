"""Integer networks and boosted trees against SciPy, PyTorch and XGBoost."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from dozewood.features.engine import vote
from dozewood.features.voters import logistic, softmax
from dozewood.training.learners.boosted import from_booster
from dozewood.training.learners.dense import Hidden
from dozewood.training.quantise_scores import fit_scaling, quantise_layer
from dozewood_codegen.declarations import NO_VALUE
from dozewood_codegen.forest import Tree
from dozewood_codegen.model import Decision, Model
from dozewood_codegen.network import Network
from kit.voters import NAMES, network_model, random_network


def features(count=400):
    return np.random.default_rng(1).normal(900, [3, 40, 500, 6000], (count, 4)).astype(np.int16)


def test_the_logistic_function_is_within_its_stated_error():
    scores = np.arange(-20_000, 20_000)
    assert np.abs(logistic(scores) / 32_768 - special.expit(scores / 1024)).max() < 0.0003


@pytest.mark.parametrize("outcomes", [2, 3, 8])
def test_scores_share_out_255_and_the_best_score_gets_most(outcomes):
    scores = np.random.default_rng(0).normal(0, 2000, (5000, outcomes)).astype(np.int64)
    votes = softmax(scores)
    assert (votes.sum(axis=1) == 255).all()
    assert (votes[np.arange(len(votes)), scores.argmax(axis=1)] == votes.max(axis=1)).all()
    assert np.abs(votes - 255 * special.softmax(scores / 1024, axis=1)).max() < outcomes - 0.8


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["elman", "lstm"])
@pytest.mark.parametrize("layers", [1, 2])
def test_a_recurrent_network_gives_pytorchs_probabilities(kind, layers):
    import torch

    from dozewood.training.learners.sequences import Recurrent

    torch.manual_seed(0)
    theirs = Recurrent(kind, 4, Hidden(layers, 3), outcomes=2).eval()
    with torch.no_grad():
        theirs.last.weight *= 8 * layers
        values = features()
        z_scores = (values - np.rint(values.mean(axis=0))) / values.std(axis=0, ddof=1)
        expected = theirs(torch.tensor(z_scores[None]).float()).softmax(dim=1)[0].T.numpy()
    ours = Network(fit_scaling(values), tuple(map(quantise_layer, theirs.float_layers())))
    assert np.ptp(expected[:, 1]) > 0.1
    assert np.abs(vote(network_model(ours), values) - 255 * expected).max() < 2


@pytest.mark.parametrize("outcomes", [("wake", "sleep"), ("wake", "nrem", "rem")])
@pytest.mark.needs("xgboost")
def test_boosted_trees_give_xgboosts_probabilities(outcomes):
    import xgboost

    values, count = features(2000), len(outcomes)
    targets = (values[:, 0] // 3 + (values[:, 2] > 900)) % count
    options = {"objective": "binary:logistic", "base_score": 0.5, "eta": 0.1, "nthread": 1}
    if count > 2:
        options |= {"objective": "multi:softprob", "num_class": count}
    booster = xgboost.train(options, xgboost.DMatrix(values, targets), 30)
    expected = booster.predict(xgboost.DMatrix(values)).reshape(len(values), -1)
    blank = Decision("all", outcomes, (Tree.from_root((255, 0, 0)[:count]),))
    votes = vote(Model("test", NAMES, outcomes, (from_booster(booster, blank),)), values)
    assert np.ptp(expected[:, -1]) > 0.8
    assert np.abs(votes[:, -expected.shape[1] :] - 255 * expected).max() < count + 1


def test_both_epochs_of_a_minute_get_the_votes_of_one_step():
    network, values = random_network([("lstm", 3)], step_epochs=2), features(41)
    network = replace(network, inputs=fit_scaling(values))
    by_minute = vote(network_model(replace(network, step_epochs=1)), values[::2])
    assert len(np.unique(by_minute[:, 0])) > 5
    assert vote(network_model(network), values).tolist() == by_minute.repeat(2, 0)[:41].tolist()


def test_a_gap_makes_a_network_start_again():
    network, values = random_network([("lstm", 3)], step_epochs=2), features(40)
    model = network_model(replace(network, inputs=fit_scaling(values)))
    after_gap = vote(model, values, is_gap=np.arange(40) == 20)[21:]
    assert after_gap.tolist() == vote(model, values[21:]).tolist()
    assert after_gap.tolist() != vote(model, values)[21:].tolist()


def test_a_feature_with_no_value_counts_as_its_mean_and_does_not_move_that_mean():
    values = np.array([[10, 1, 5, 0], [30, 2, 5, 9], [NO_VALUE, 3, 5, 4]], np.int16)
    model = network_model(replace(random_network(), inputs=fit_scaling(values)))
    rows = np.array([[NO_VALUE, 3, 5, 4], [20, 3, 5, 4], [0, 3, 5, 4]], np.int16)
    without, mean, zero = vote(model, rows).tolist()
    assert without == mean != zero
