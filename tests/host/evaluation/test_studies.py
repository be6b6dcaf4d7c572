"""Ablation, the learning curve, personal models, and night measures with time out of bed."""

from dataclasses import dataclass, field, replace

import numpy as np
import pytest

from dozewood.evaluation.agreement import night_agreement
from dozewood.evaluation.metrics import Answers
from dozewood.evaluation.studies import Trial, ablation, check_studies, learning_curve, personal
from dozewood.training.folds import cross_validate
from dozewood.training.learners.host.hmm import HiddenMarkov
from dozewood_codegen.errors import InputError, recorded_warnings
from dozewood_codegen.features import look_up
from kit.corpora import corpus_of, noisy_corpus, task_of
from kit.voters import NAMES


@dataclass
class Watched(HiddenMarkov):
    taught: list = field(default_factory=list)

    def fit(self, task, setting):
        self.taught.append(task.corpus.people[task.corpus.stages != ""].tolist())
        return super().fit(task, setting)


def trial_of(corpus, **changes):
    task = task_of(corpus, Watched())
    task = replace(task, recipe=replace(task.recipe, **changes))
    validation = cross_validate(task)
    task.recipe.learner.taught.clear()
    return Trial(task, validation, load=None)


def test_ablation_shows_which_inputs_hold_the_cause():
    inputs = {"all": NAMES, "cause": NAMES[:2], "again": NAMES[:2], "noise": NAMES[2:]}
    trial = trial_of(noisy_corpus(), inputs={key: look_up(own) for key, own in inputs.items()})
    kappas = {row["title"]: row["kappa"] for row in ablation(trial)}
    assert list(kappas) == ["all", "cause", "noise"]
    assert min(kappas["all"], kappas["cause"]) > 0.9
    assert kappas["noise"] < 0.3


def test_ablation_says_why_it_has_one_row():
    trial = trial_of(noisy_corpus(), inputs={"only": look_up(NAMES)})
    with recorded_warnings() as warnings:
        assert [row["title"] for row in ablation(trial)] == ["only"]
    assert "nothing to compare" in str(warnings)


def test_the_learning_curve_doubles_the_people_and_never_uses_those_it_scores():
    trial = trial_of(noisy_corpus(people=9, epochs=80))
    assert [row["title"] for row in learning_curve(trial)] == ["2 people", "4 people", "all"]
    taught = [set(people) for people in trial.task.recipe.learner.taught]
    assert [len(people) for people in taught] == [2, 2, 2, 4, 4, 4]
    for index, people in enumerate(taught):
        assert not people & set(trial.task.corpus.people[trial.validation.folds == index % 3])


def test_personal_models_learn_what_differs_from_person_to_person():
    corpus = noisy_corpus(people=2)
    corpus.table.values[corpus.people == "person 1"] *= -1
    corpus.table.values[corpus.people == "person 1"] += 11_000
    trial = trial_of(corpus)
    others, own = personal(trial)
    assert others["kappa"] < 0 < 0.9 < own["kappa"]
    taught = trial.task.recipe.learner.taught
    assert taught == [["person 0"] * 152] * 20 + [["person 1"] * 152] * 20


@pytest.mark.parametrize(
    ("name", "message"), [("curve", "Choose from ablation"), ("ablation", "has only one")]
)
def test_a_study_that_cannot_be_made_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        check_studies([name], task_of(noisy_corpus(), Watched()).recipe)


def test_with_time_out_of_bed_each_side_has_its_own_sleep_period():
    classes = ("out_of_bed", "wake", "sleep")
    truth = np.repeat([0, 1, 2, 1, 2, 0], [10, 6, 30, 4, 20, 10])
    called = np.repeat([0, 1, 2, 0, 2, 0], [14, 4, 30, 6, 10, 17]).astype(np.uint8)
    corpus = corpus_of([np.array(classes)[truth]])
    answers = Answers("", classes, corpus.targets(classes), called, probabilities=None)
    found = {
        measure: (*facts["reference"], *facts["estimate"])
        for measure, facts in night_agreement(answers, corpus, seed=0).items()
    }
    assert found["sleep_period_min"] == (30, 25)
    assert found["total_sleep_min"] == (25, 20)
    assert found["efficiency_percent"] == (83.3333, 80)
    assert found["persistent_sleep_latency_min"] == (3, 2)
    assert found["wake_after_onset_min"] == (2, 3)
