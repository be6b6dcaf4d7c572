"""`train`: a data set and a budget in, a model out."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from dozewood.recordings import ReadOptions, read_dataset
from dozewood.training import card
from dozewood.training.adapting import adapt, missing_classes
from dozewood.training.budget import Budget
from dozewood.training.corpus import Corpus, load_corpus
from dozewood.training.folds import assign_folds, cross_validate
from dozewood.training.recipe import Recipe
from dozewood.training.recipes import find_recipe
from dozewood.training.task import Task
from dozewood.workers import cluster
from dozewood_codegen.errors import InputError, warn
from dozewood_codegen.model import Model
from dozewood_codegen.toolchain import DEFAULT_COMPILER, DEFAULT_TARGET

Progress = Callable[[float], None]


def train(
    dataset: str | os.PathLike[str],
    recipe: str = "wrist",
    *,
    classes: str | None = None,
    learner: str | None = None,
    inputs: str | None = None,
    labels: str | None = None,
    folds: int | str | None = None,
    search: bool = False,
    flash_kb: float | None = None,
    ram_kb: float | None = None,
    delay_s: float | None = None,
    target: str = DEFAULT_TARGET,
    backend: str = "emlearn",
    compiler: str = DEFAULT_COMPILER,
    seed: int = 0,
    calibrate: bool = True,
    align: bool = False,
    read_options: ReadOptions | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Model:
    """The best model whose engine fits the budget in a real build. A KB is 1,024 bytes.

    `classes` to `search` name variants of the recipe. The same data and seed give the same
    model, here or on the Dask cluster at `scheduler`. Raises CheckError if none fits.
    """
    budget = Budget(flash_kb, ram_kb, delay_s, target, backend, compiler)
    chosen = find_recipe(
        recipe, classes, learner, inputs=inputs, labels=labels, folds=folds, search=search
    ).within_delay(delay_s)
    check_seed(seed)
    if not chosen.learner.on_device:
        raise InputError(
            f"--learner {learner} has no form for the device, so it makes no model file. "
            "Score it with `dozewood evaluate`, or choose another learner."
        )
    name = Path(dataset).resolve().name
    with cluster(scheduler):
        nights = read_dataset(Path(dataset), read_options)

        def load(variant: Recipe) -> Corpus:
            return load_corpus(
                nights,
                variant.feature_names,
                with_nonwear="nonwear" in variant.classes,
                calibrate=calibrate,
                align=align,
                progress=share_of(progress, 0, 0.5),
            )

        chosen, corpus, missing = adapt(chosen, load, name)
        task = Task(corpus, chosen, budget, seed, calibrate, missing, align)
        return train_on(task, name, share_of(progress, 0.5, 0.95))


def train_on(task: Task, name: str, progress: Progress | None = None) -> Model:
    """`name` is the data set's, for the card and for messages."""
    check_labels(task, name)
    learner = task.recipe.learner
    if len(np.unique(task.corpus.people)) > 1:
        validation = cross_validate(task, learner, progress)
        setting, scores = validation.best, card.describe_scores(task, validation)
        model = learner.finish(task, validation)
    else:
        warn(f"{name}: one person is too few to score a model by person. Its card has no scores.")
        setting, scores = learner.settings(task)[0], None
        model = learner.fit(task, setting)
    if not isinstance(model, Model):
        raise TypeError("a learner for the device must give a Model")
    return replace(
        model,
        card={
            "data": card.describe_data(name, task),
            "learner": learner.describe(setting),
            "seed": task.seed,
            "scores": scores,
            "engine": card.describe_engine(task.budget, model),
            **card.describe_sources(task),
        },
    )


def check_seed(seed: int) -> None:
    if not 0 <= seed < 2**32:
        raise InputError(f"--seed {seed} is out of range. Give a number from 0 to {2**32 - 1}.")


def check_labels(task: Task, name: str) -> None:
    if missing := missing_classes(task.recipe.classes, task.corpus):
        raise InputError(
            f"{name}: no epoch is labelled {' or '.join(missing)}, so that cannot be learnt. "
            "Add nights that have it, or check that the hypnograms line up with the recordings."
        )
    folds = assign_folds(task.corpus.people, task.recipe.folds, task.seed)
    targets = task.corpus.targets(task.recipe.classes)
    classes = enumerate(task.recipe.classes)
    rare = [label for index, label in classes if len(np.unique(folds[targets == index])) == 1]
    if rare and folds.any():
        warn(
            f"{name}: only one fold's people have {' or '.join(rare)}, so the model that is scored "
            "on them never learnt it, and the scores say little. Add people who have it."
        )


def share_of(progress: Progress | None, start: float, stop: float) -> Progress | None:
    """Progress for one step of the work."""
    if progress is None:
        return None
    return lambda fraction: progress(start + fraction * (stop - start))
