"""Nothing of a held-out person reaches the model that labels them."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import cohen_kappa_score

from dozewood.features.engine import vote
from dozewood.recordings import Recording
from dozewood.training.folds import cross_validate, kappa
from dozewood.training.learners import full
from dozewood.training.learners.compact import Examples
from dozewood.training.learners.smote import oversample
from dozewood.training.nonwear import label_unscored
from kit.nights import simulated_task

SMALL_SEARCH = full.FullForest(trees=(2, 3), depths=(2, 4, 100), tries=4, inner_folds=2)


@pytest.mark.parametrize(
    ("recipe", "learner"),
    [("wrist", None), ("sundararajan2021", None), ("sundararajan2021", SMALL_SEARCH)],
)
def test_a_folds_own_labels_change_nothing_in_its_model(recipe, learner):
    task = simulated_task(recipe)
    honest = cross_validate(task, learner)
    stages = task.corpus.stages
    swapped = np.where((honest.folds == 0) & (stages != ""), stages[::-1], stages)
    altered = cross_validate(replace(task, corpus=replace(task.corpus, stages=swapped)), learner)
    same = [a.hash == b.hash for a, b in zip(honest.predictors, altered.predictors, strict=True)]
    assert same == [True, False, False]


def test_kappa_is_scikit_learns():
    random = np.random.default_rng(0)
    truth = random.integers(0, 3, 500)
    labels = np.where(random.random(500) < 0.6, truth, random.choice([0, 1, 14], 500))
    assert kappa(truth, labels) == pytest.approx(cohen_kappa_score(truth, labels))


def test_smote_evens_out_each_person_from_their_own_rows():
    random = np.random.default_rng(0)
    people = np.repeat(["low", "high", "never awake"], 100)
    values = random.integers(0, 100, (300, 2)) + np.repeat([0, 1000, 5000], 100)[:, None]
    targets = np.concatenate([np.arange(100) >= 10, np.arange(100) >= 30, np.ones(100)]).astype(int)
    more, more_targets = oversample(Examples(values.astype(np.int16), targets, people, 2), seed=0)
    np.testing.assert_array_equal(more[:300], values)
    assert not more_targets[300:].any()
    made_up = more[300:]
    assert (np.sum(made_up.max(axis=1) < 100), np.sum(made_up.min(axis=1) >= 1000)) == (80, 40)


def test_the_ensemble_votes_the_mean_of_its_folds():
    task = simulated_task("sundararajan2021")
    learner = replace(SMALL_SEARCH, trees=(3,), tries=3)
    validation = cross_validate(task, learner)

    def votes(model):
        return vote(model, task.corpus.table.select(model.features).values)

    ensemble = learner.finish(task, validation)
    np.testing.assert_array_equal(votes(ensemble), sum(map(votes, validation.predictors)))


def test_a_large_forest_cut_short_stands_for_a_small_one():
    random = np.random.default_rng(0)
    values = random.integers(0, 1000, (400, 5)).astype(np.int16)
    targets = values[:, 0] + values[:, 1] + random.integers(0, 500, 400) > 1200

    def forest(trees, depth):
        return RandomForestClassifier(trees, max_depth=depth, random_state=0).fit(values, targets)

    stumps, whole = full.votes_by_size(forest(6, None), values, [(4, 1), (6, 100)])
    np.testing.assert_allclose(stumps, forest(4, 1).predict_proba(values))
    np.testing.assert_allclose(whole, forest(6, None).predict_proba(values))


def test_only_still_quarters_of_an_hour_outside_the_study_are_nonwear():
    spreads_g = np.repeat(
        [[0.012, 0.012, 0.5], [0.012, 0.014, 0.014], [0, 0, 0], [0, 0, 0]], 9000, 0
    )
    values = np.random.default_rng(0).normal([0, 0, 1], spreads_g)
    stages = np.array([""] * 60 + ["n2", "", "rem"] * 10 + [""] * 30)
    labelled = label_unscored(Recording.from_arrays(None, values, 10), stages)
    assert (
        labelled.tolist() == ["nonwear"] * 30 + ["wear"] * 30 + [*stages[60:90]] + ["nonwear"] * 30
    )
