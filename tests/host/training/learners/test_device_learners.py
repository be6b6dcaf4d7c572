"""The learners that make a model file, on made-up features whose cause is known."""

import sys
from dataclasses import replace

import numpy as np
import pytest

from dozewood.training.folds import kappa
from dozewood.training.learners.bagged import BaggedTrees
from dozewood.training.learners.boosted import BoostedTrees, Rounds
from dozewood.training.learners.dense import DenseNetwork, Hidden
from dozewood.training.learners.extras import require
from dozewood.training.learners.recurrent import RecurrentNetwork
from dozewood.training.learners.stopping import best_pass, split_people
from dozewood.training.learners.tree import SingleTree
from dozewood.training.task import predict
from dozewood_codegen.errors import BudgetError, InputError
from kit.corpora import corpus_of, noisy_corpus, task_of

THREE = {"all": ("wake", "nrem", "rem")}
TWO_STAGES = {"all": ("out_of_bed", "in_bed"), "in_bed": ("wake", "sleep")}
LEARNERS = [
    pytest.param(DenseNetwork((Hidden(0, 0),)), id="logistic"),
    pytest.param(DenseNetwork((Hidden(2, 8),), smote=True), id="perceptron"),
    pytest.param(SingleTree((4,)), id="tree"),
    pytest.param(BaggedTrees(5, (8,)), id="bagged"),
    pytest.param(BoostedTrees((Rounds(10, 2),)), id="xgboost", marks=pytest.mark.needs("xgboost")),
    pytest.param(RecurrentNetwork((Hidden(1, 4),)), id="lstm", marks=pytest.mark.slow),
]


def fit(task):
    learner = task.recipe.learner
    return learner.fit(task, learner.settings(task)[0])


def kappa_on(model, corpus):
    truth = corpus.targets(model.classes)
    return kappa(truth[truth >= 0], predict(model, corpus)[0][truth >= 0])


@pytest.mark.parametrize("learner", LEARNERS)
@pytest.mark.parametrize(
    ("hierarchy", "stages"), [(THREE, THREE["all"]), (TWO_STAGES, ("out_of_bed", "wake", "sleep"))]
)
def test_a_learner_finds_the_cause_in_new_people(learner, hierarchy, stages):
    model = fit(task_of(noisy_corpus(stages), learner, hierarchy))
    assert kappa_on(model, noisy_corpus(stages, seed=1)) > 0.85


@pytest.mark.parametrize("learner", LEARNERS)
def test_the_same_data_and_seed_give_the_same_model(learner):
    task = task_of(noisy_corpus(people=2, epochs=80, noise=1), learner)
    assert fit(task) == fit(task)


@pytest.mark.parametrize("learner", LEARNERS)
@pytest.mark.parametrize("stages", [("rem",), ("rem", "nrem")])
def test_one_person_who_lacks_some_stages_is_never_given_them(learner, stages):
    corpus = noisy_corpus(stages, people=1, epochs=80)
    labels, _ = predict(fit(task_of(corpus, learner, THREE)), corpus)
    assert {THREE["all"][label] for label in labels[:-1]} == set(stages)


@pytest.mark.parametrize(
    "learner",
    [DenseNetwork((Hidden(0, 0),), smote=True), SingleTree((2,)), BaggedTrees(9, (4,))],
)
def test_evening_out_the_classes_finds_a_rare_one(learner):
    corpus = noisy_corpus(epochs=400, noise=1)
    rare = np.where(
        (corpus.stages == "wake") & (np.arange(len(corpus.stages)) % 10 > 0), "", corpus.stages
    )
    awake = corpus.stages == "wake"

    def recall(own):
        model = fit(task_of(replace(corpus, stages=rare), own))
        return np.mean(predict(model, corpus)[0][awake] == 0)

    assert recall(learner) > 0.55 > 0.3 > recall(DenseNetwork((Hidden(0, 0),)))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["elman", "lstm"])
def test_a_recurrent_network_learns_what_only_an_earlier_minute_shows(kind):
    random = np.random.default_rng(0)
    signs = random.choice([-1, 1], (48, 30))
    stages = np.where(np.roll(signs, 1, axis=1) > 0, "sleep", "wake").repeat(2, axis=1)
    corpus = corpus_of(stages, 1000 * signs.repeat(2, axis=1)[..., None], ("enmo_mean",))
    learner = RecurrentNetwork((Hidden(1, 4),), kind=kind, step_epochs=2)
    assert kappa_on(fit(task_of(corpus, learner)), corpus) > 0.9
    assert kappa_on(fit(task_of(corpus, DenseNetwork((Hidden(0, 0),)))), corpus) < 0.1


@pytest.mark.slow
def test_a_network_halves_until_a_real_build_fits_its_budget():
    corpus, learner = noisy_corpus(people=2, epochs=80), DenseNetwork((Hidden(2, 16),))
    free = task_of(corpus, learner)
    flash_kb = (free.budget.measure(fit(free)).flash_bytes - 1) / 1024
    assert learner.settings(task_of(corpus, learner, flash_kb=flash_kb)) == [Hidden(2, 8)]
    with pytest.raises(BudgetError, match="The smallest budget that works is --flash"):
        fit(task_of(corpus, DenseNetwork((Hidden(1, 1),)), flash_kb=1))


def test_early_stopping_keeps_the_best_pass_and_waits_only_so_long():
    losses, passes = iter([5, 3, 4, 2, 6, 7, 1]), []

    def learn_and_judge():
        passes.append(next(losses))
        return passes[-1]

    assert best_pass(passes, learn_and_judge, most_passes=9, patience=2) == [5, 3, 4, 2]
    assert passes == [5, 3, 4, 2, 6, 7]


def test_those_who_judge_early_stopping_are_not_learnt_from():
    people = np.repeat(list("abcdefghij"), 3)
    to_learn, to_judge = split_people(people, np.arange(30) % 3 > 0, seed=0)
    assert (len(set(people[to_learn])), len(set(people[to_judge]))) == (8, 2)
    assert not (to_learn | to_judge)[::3].any()


@pytest.mark.parametrize(("package", "extra"), [("torch", "deep"), ("xgboost", "xgboost")])
def test_a_missing_extra_gives_the_install_command(monkeypatch, package, extra):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=rf"pip install {package}.*pip install '.\[{extra}\]'"):
        require(package, "mine")
