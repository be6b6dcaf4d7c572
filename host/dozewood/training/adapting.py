"""Fits a recipe to the signals and labels that a data set has, and says what was missing."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from dozewood.features.needs import sensors_of
from dozewood.training.corpus import Corpus
from dozewood.training.recipe import Recipe
from dozewood.training.relabelling import relabel
from dozewood_codegen.errors import InputError, warn
from dozewood_codegen.model import Model

_BED_FOR_SLEEP = "has time in bed and no sleep stages, so time in bed stands for sleep"


def adapt(
    recipe: Recipe, load: Callable[[Recipe], Corpus], name: str
) -> tuple[Recipe, Corpus, tuple[str, ...]]:
    """The recipe as the data allow it, its corpus, and a note of each thing that was missing."""
    recipe, corpus, of_signals = _with_signals(recipe, load, name)
    recipe, corpus, of_labels = _with_labels(recipe, relabel(corpus, recipe.label_rules))
    return recipe, corpus, _tell(name, [*of_signals, *of_labels])


def suit_model(model: Model, corpus: Corpus, name: str) -> tuple[Corpus, tuple[str, ...]]:
    """The corpus with labels that a finished model can be scored on, and what it is missing."""
    absent = corpus.table.absent
    lacking = [feature for feature in model.features if feature in absent]
    if len(lacking) == len(model.features):
        raise InputError(
            f"{name}: has no {sensors_of(lacking)}, and the model reads nothing else. "
            "Give another --model, or a --recipe that suits these signals."
        )
    corpus, notes = labels_for(model.classes, corpus)
    if lacking:
        notes.append(f"has no {sensors_of(lacking)}, which the model learnt to use")
    return corpus, _tell(name, notes)


def _tell(name: str, notes: list[str]) -> tuple[str, ...]:
    for note in notes:
        warn(f"{name} {note}")
    return tuple(f"The data set {note}." for note in notes)


def _with_signals(
    recipe: Recipe, load: Callable[[Recipe], Corpus], name: str
) -> tuple[Recipe, Corpus, list[str]]:
    """The first of the recipe's inputs of which the data have any, less what they lack."""
    others = [(key, recipe.choose(inputs=key)) for key in list(recipe.inputs)[1:]]
    tried = set()
    for key, candidate in [(None, recipe), *others]:
        if (sensors := sensors_of(candidate.feature_names)) in tried:
            continue
        tried.add(sensors)
        corpus = load(candidate)
        absent = corpus.table.absent
        lacking = [feature for feature in candidate.feature_names if feature in absent]
        if len(lacking) == len(candidate.feature_names):
            continue
        notes = []
        if key:
            notes.append(f"has no {sensors_of(recipe.feature_names)}, so --inputs {key} is used")
        if lacking:
            notes.append(
                f"has no {sensors_of(lacking)}, so {len(lacking)} of the recipe's "
                f"{len(candidate.feature_names)} features are left out"
            )
        return candidate.without(absent), corpus, notes
    was_chosen = len(recipe.inputs) == 1
    remedy = "Leave out --inputs, to use those it has" if was_chosen else "Choose another --recipe"
    raise InputError(
        f"{name}: has no {sensors_of(recipe.feature_names)}, so the {recipe.name} recipe has "
        f"nothing to learn from. {remedy}."
    )


def _with_labels(recipe: Recipe, corpus: Corpus) -> tuple[Recipe, Corpus, list[str]]:
    """The first of the recipe's classes that the labels show. Failing that, its own."""
    for key in recipe.hierarchies:
        candidate = recipe.choose(classes=key)
        suited, notes = labels_for(candidate.classes, corpus)
        if not missing_classes(candidate.classes, suited):
            if candidate.classes != recipe.classes:
                lacking = " or ".join(missing_classes(recipe.classes, corpus))
                notes.append(f"has no epoch labelled {lacking}, so --classes {key} is used")
            return candidate, suited, notes
    return recipe, corpus, []


def labels_for(classes: Collection[str], corpus: Corpus) -> tuple[Corpus, list[str]]:
    """For classes that know nothing of the bed, out of it is awake."""
    if "out_of_bed" in classes:
        return corpus, []
    stages = np.where(corpus.stages == "out_of_bed", "wake", corpus.stages)
    if "in_bed" in stages and missing_classes(["sleep"], corpus):
        stages = np.where(stages == "in_bed", "sleep", stages)
        return replace(corpus, stages=stages), [_BED_FOR_SLEEP]
    return replace(corpus, stages=stages), []


def missing_classes(classes: Collection[str], corpus: Corpus) -> list[str]:
    present = set(corpus.targets(classes).tolist())
    return [label for index, label in enumerate(classes) if index not in present]
