"""Nested cross-validation by person, of the quantised and smoothed model that would ship."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Generic

import numpy as np
from numpy.typing import NDArray

from dozewood.training.task import Learner, Prediction, Predictor, Setting, Task, predict
from dozewood.workers import run_each
from dozewood_codegen.errors import InputError

_WORTHWHILE_KAPPA = 0.01
"""A setting must gain this much over a simpler one. Less is within the noise of the folds."""

_SMALL_ROWS = 10_000

_Job = tuple[tuple[int, ...], int]
"""The folds held out, and the index of a setting."""


@dataclass(frozen=True)
class Validation(Generic[Setting]):
    best: Setting
    """The setting to fit on everyone."""
    folds: NDArray[np.int64]
    """Each row's."""
    predictors: tuple[Predictor, ...]
    """Each fold's, chosen and fitted without the people of that fold."""
    labels: NDArray[np.uint8]
    """Each row's, from its fold's predictor."""
    probabilities: NDArray[np.uint8]


def assign_folds(people: NDArray[np.str_], count: int, seed: int) -> NDArray[np.int64]:
    """A fold for each row. All of a person's rows are in one."""
    names, person = np.unique(people, return_inverse=True)
    folds: NDArray[np.int64] = np.random.default_rng(seed).permutation(len(names))[person] % count
    return folds


def cross_validate(
    task: Task,
    learner: Learner[Setting] | None = None,
    progress: Callable[[float], None] | None = None,
) -> Validation[Setting]:
    """Needs two or more people. Two leave no inner fold, so the first setting is used."""
    learner = learner or task.recipe.learner
    settings = learner.settings(task)
    folds = assign_folds(task.corpus.people, task.recipe.folds, task.seed)
    numbers = range(int(folds.max()) + 1)
    # A model fitted without folds a and b is the inner model of both, which halves the work.
    pairs = list(combinations(numbers, 2)) if len(settings) > 1 and len(numbers) > 2 else []
    held_out = [*((number,) for number in numbers), *pairs]
    jobs = [(held, choice) for held in held_out for choice in range(len(settings))]

    predictors: dict[_Job, Predictor] = {}
    predictions: dict[_Job, Prediction] = {}
    work = partial(_try, task, learner, settings, folds)
    outcomes = run_each(work, jobs, name=_name, small=len(folds) < _SMALL_ROWS, progress=progress)
    for job, outcome in zip(jobs, outcomes, strict=True):
        if outcome.result is None:
            raise InputError(outcome.error)
        predictors[job], predictions[job] = outcome.result

    truth = task.corpus.targets(task.recipe.classes)

    def choose(*without: int) -> int:
        """The best setting on the other folds, each left out in its turn."""
        kappas = []
        for choice in range(len(settings) if pairs else 0):
            inner = {n: (tuple(sorted([n, *without])), choice) for n in numbers if n not in without}
            labels, _ = _gather(folds, {n: predictions[job] for n, job in inner.items()})
            scored = (truth >= 0) & ~np.isin(folds, without)
            kappas.append(kappa(truth[scored], labels[scored]))
        return _simplest_good(kappas)

    chosen = {number: ((number,), choose(number)) for number in numbers}
    return Validation(
        settings[choose()],
        folds,
        tuple(predictors[job] for job in chosen.values()),
        *_gather(folds, {number: predictions[job] for number, job in chosen.items()}),
    )


def _name(job: _Job) -> str:
    return f"the fit without fold {job[0][0] + 1}"


def _try(
    task: Task,
    learner: Learner[Setting],
    settings: Sequence[Setting],
    folds: NDArray[np.int64],
    job: _Job,
) -> tuple[Predictor, Prediction]:
    """Fit without the unseen rows, and predict those. The other rows of the result are 0."""
    held_out, choice = job
    unseen = np.isin(folds, held_out)
    predictor = learner.fit(task.on(~unseen), settings[choice])
    labels = np.zeros(len(unseen), np.uint8)
    probabilities = np.zeros((len(unseen), len(task.recipe.classes)), np.uint8)
    labels[unseen], probabilities[unseen] = predict(predictor, task.corpus.take(unseen))
    return predictor, (labels, probabilities)


def _gather(folds: NDArray[np.int64], by_fold: dict[int, Prediction]) -> Prediction:
    labels, probabilities = (np.zeros_like(each) for each in next(iter(by_fold.values())))
    for fold, (its_labels, its_probabilities) in by_fold.items():
        rows = folds == fold
        labels[rows], probabilities[rows] = its_labels[rows], its_probabilities[rows]
    return labels, probabilities


def _simplest_good(kappas: Sequence[float]) -> int:
    good = (index for index, each in enumerate(kappas) if each > max(kappas) - _WORTHWHILE_KAPPA)
    return next(good, 0)


def kappa(truth: NDArray[np.integer], labels: NDArray[np.integer]) -> float:
    """Cohen's kappa, or 0 where chance alone would agree on every epoch."""
    if len(truth) == 0:
        return 0.0
    size = int(max(truth.max(), labels.max())) + 1
    by_chance = np.bincount(truth, minlength=size) @ np.bincount(labels, minlength=size)
    chance = by_chance / len(truth) ** 2
    return float((np.mean(truth == labels) - chance) / (1 - chance)) if chance < 1 else 0.0
