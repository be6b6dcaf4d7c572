"""Further questions about a recipe: which sensors it needs, how many people, and whose nights."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dozewood.evaluation.metrics import Answers, class_scores, scores
from dozewood.evaluation.summaries import Facts, number, tally_people
from dozewood.training.adapting import adapt
from dozewood.training.corpus import Corpus
from dozewood.training.folds import Validation, cross_validate
from dozewood.training.recipe import Recipe
from dozewood.training.task import Prediction, Task, predict
from dozewood.workers import run_each
from dozewood_codegen.errors import InputError, recorded_warnings, warn

Mask = NDArray[np.bool_]
PERSONAL_BLOCKS = 20


@dataclass(frozen=True)
class Trial:
    """A recipe that has been cross-validated."""

    task: Task
    validation: Validation[Any]
    load: Callable[[Recipe], Corpus]


@dataclass(frozen=True)
class _Split:
    """Rows of a corpus. Every night with one to learn from or to label is seen whole."""

    taught: Mask
    asked: Mask


def ablation(trial: Trial) -> Iterator[Facts]:
    """Each of the recipe's inputs that the data have, on the same folds."""
    task, recipe, seen = trial.task, trial.task.recipe, set()
    for name in recipe.inputs:
        variant, corpus = recipe.choose(inputs=name), task.corpus
        if not set(variant.feature_names) <= set(corpus.table.names):
            try:
                with recorded_warnings():
                    variant, corpus, _ = adapt(variant, trial.load, "")
            except InputError:  # the data set has none of these signals
                continue
        if variant.feature_names not in seen:
            seen.add(variant.feature_names)
            own, found = replace(task, corpus=corpus, recipe=variant), trial.validation
            if variant.feature_names != recipe.feature_names:
                found = cross_validate(own)
            yield _row(name, own, (found.labels, found.probabilities))
    if len(seen) < 2:
        warn(
            "--study ablation has nothing to compare: the data set's signals suit only one of "
            f"the {recipe.name} recipe's inputs. Add signals, or leave out the study."
        )


def learning_curve(trial: Trial) -> Iterator[Facts]:
    """The same folds, each learning from 2, 4, 8... of its people, and then from all."""
    task, folds, people = trial.task, trial.validation.folds, trial.task.corpus.people
    order = np.random.default_rng(task.seed).permutation(np.unique(people))
    asked = [folds == fold for fold in np.unique(folds)]
    teachers = [order[~np.isin(order, people[rows])] for rows in asked]
    count = 2
    while count < min(map(len, teachers)):
        taught = [np.isin(people, own[:count]) for own in teachers]
        yield _row(f"{count} people", task, _answer(task, list(map(_Split, taught, asked))))
        count *= 2
    yield _row("all", task, (trial.validation.labels, trial.validation.probabilities))


def personal(trial: Trial) -> Iterator[Facts]:
    """Each person's labels, in 20 blocks of time, each predicted from their other 19.

    Blocks and not a shuffle, since an epoch's neighbours are nearly copies of it.
    """
    task, splits = trial.task, []
    scored, rows = task.corpus.targets(task.recipe.classes) >= 0, np.arange(len(task.corpus.stages))
    for person in np.unique(task.corpus.people[scored]):
        own = scored & (task.corpus.people == person)
        if own.sum() < PERSONAL_BLOCKS:
            raise InputError(
                f"{person} has under {PERSONAL_BLOCKS} scored epochs, too few for a personal "
                "model. Leave that person out, or --study personal."
            )
        for block in np.array_split(rows[own], PERSONAL_BLOCKS):
            asked = np.isin(rows, block)
            splits.append(_Split(own & ~asked, asked))
    yield _row("other people", task, (trial.validation.labels, trial.validation.probabilities))
    yield _row("the same person", task, _answer(task, splits))


STUDIES: Mapping[str, Callable[[Trial], Iterator[Facts]]] = {
    "ablation": ablation,
    "learning-curve": learning_curve,
    "personal": personal,
}


def check_studies(names: Sequence[str], recipe: Recipe) -> None:
    for name in names:
        if name not in STUDIES:
            raise InputError(f"there is no --study {name!r}. Choose from {', '.join(STUDIES)}.")
    if "ablation" in names and len(recipe.inputs) < 2:
        raise InputError(
            f"--study ablation compares a recipe's inputs, and here {recipe.name} has only one. "
            "Leave out --inputs, or choose a recipe with several."
        )


def _answer(task: Task, splits: Sequence[_Split]) -> Prediction:
    """With the learner's first setting: the best was chosen with these very people in view."""
    labels = np.zeros(len(task.corpus.stages), np.uint8)
    probabilities = np.zeros((len(labels), len(task.recipe.classes)), np.uint8)
    work = partial(_fit_and_label, task, task.recipe.learner.settings(task)[0])
    outcomes = run_each(work, splits, name=lambda _: "a study's fit", small=len(labels) < 10_000)
    for split, outcome in zip(splits, outcomes, strict=True):
        if outcome.result is None:
            raise InputError(outcome.error)
        labels[split.asked], probabilities[split.asked] = outcome.result
    return labels, probabilities


def _fit_and_label(task: Task, setting: Any, split: _Split) -> Prediction:
    corpus, night = task.corpus, task.corpus.night_of_row
    hidden = replace(corpus, stages=np.where(split.taught, corpus.stages, ""))
    teaching = replace(task, corpus=hidden.take(np.isin(night, night[split.taught])))
    shown = np.isin(night, night[split.asked])
    labels, probabilities = predict(task.recipe.learner.fit(teaching, setting), hidden.take(shown))
    return labels[split.asked[shown]], probabilities[split.asked[shown]]


def _row(title: str, task: Task, prediction: Prediction) -> Facts:
    classes = task.recipe.classes
    answers = Answers(title, classes, task.corpus.targets(classes), *prediction)
    counts = tally_people(answers, task.corpus)[1].total()
    pooled = scores(counts, answers)
    return {
        "title": title,
        "features": len(task.recipe.feature_names),
        "kappa": number(pooled["kappa"]),
        "f1": number(pooled["f1"]),
        "auroc": dict(zip(classes, map(number, class_scores(counts)["auroc"]), strict=True)),
    }
