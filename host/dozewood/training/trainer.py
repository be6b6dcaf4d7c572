"""`train`: a data set and a budget in, a model out."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from dozewood.recordings import ReadOptions, read_dataset
from dozewood.training import card
from dozewood.training.budget import Budget, shapes_within
from dozewood.training.corpus import Corpus, load_corpus
from dozewood.training.folds import cross_validate
from dozewood.training.learner import Shape, fit_model
from dozewood.training.recipes import Recipe, find_recipe
from dozewood_codegen.errors import InputError, warn
from dozewood_codegen.model import Model
from dozewood_codegen.toolchain import DEFAULT_COMPILER, DEFAULT_TARGET

_READING_SHARE = 0.6  # of the time that training takes


def train(
    dataset: str | os.PathLike[str],
    recipe: str = "wrist",
    *,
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
    progress: Callable[[float], None] | None = None,
) -> Model:
    """The best model whose engine fits the budget in a real build. A KB is 1,024 bytes.

    The same data and seed give the same model. Raises BudgetError if none fits.
    """
    budget = Budget(flash_kb, ram_kb, delay_s, target, backend, compiler)
    chosen = find_recipe(recipe).within_delay(delay_s)
    if not 0 <= seed < 2**32:
        raise InputError(f"--seed {seed} is out of range. Give a number from 0 to {2**32 - 1}.")
    corpus = load_corpus(
        read_dataset(Path(dataset), read_options),
        chosen.feature_names,
        calibrate=calibrate,
        align=align,
        progress=(lambda fraction: progress(fraction * _READING_SHARE)) if progress else None,
    )
    return train_on(corpus, Path(dataset).resolve().name, chosen, budget, seed)


def train_on(corpus: Corpus, name: str, recipe: Recipe, budget: Budget, seed: int) -> Model:
    _check_labels(corpus, name, recipe)
    fit_on_everyone = cache(lambda shape: fit_model(corpus, recipe, shape, seed))
    shapes = shapes_within(budget, recipe, fit_on_everyone)

    def fit(part: Corpus, shape: Shape) -> Model:
        return fit_model(part, recipe, shape, seed)

    if len(np.unique(corpus.people)) > 1:
        validation = cross_validate(corpus, recipe.classes, shapes, fit, seed)
        shape, scores = validation.best, card.describe_scores(corpus, recipe, validation)
    else:
        warn(f"{name}: one person is too few to score a model by person. Its card has no scores.")
        shape, scores = shapes[0], None
    model = fit_on_everyone(shape)
    return replace(
        model,
        card={
            "data": card.describe_data(name, corpus, recipe),
            "learner": f"random forest, {shape.trees} trees of up to {shape.leaves} leaves",
            "seed": seed,
            "scores": scores,
            "engine": card.describe_engine(budget, budget.measure(model)),
            **card.describe_sources(corpus, recipe),
        },
    )


def _check_labels(corpus: Corpus, name: str, recipe: Recipe) -> None:
    present = set(corpus.targets(recipe.classes).tolist())
    missing = [label for index, label in enumerate(recipe.classes) if index not in present]
    if missing:
        raise InputError(
            f"{name}: no epoch is labelled {' or '.join(missing)}, so that cannot be learnt. "
            "Add nights that have it, or check that the hypnograms line up with the recordings."
        )
