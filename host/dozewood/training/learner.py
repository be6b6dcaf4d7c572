"""Fits one compact forest for each decision of a recipe."""

from dataclasses import dataclass

import numpy as np
from sklearn.ensemble import RandomForestClassifier

from dozewood.training.corpus import Corpus
from dozewood.training.quantise import quantise_trees
from dozewood.training.recipes import Recipe
from dozewood_codegen.forest import MOST_DEPTH
from dozewood_codegen.model import Decision, Model

_EPOCHS_A_TREE = 8000
"""Neighbouring epochs are nearly copies, so a tree gains little from more, and costs more."""


@dataclass(frozen=True)
class Shape:
    """What a budget allows to vary. With fewer trees, a forest keeps its first ones."""

    features: tuple[str, ...]
    trees: int
    leaves: int


def fit_model(corpus: Corpus, recipe: Recipe, shape: Shape, seed: int) -> Model:
    values = corpus.table.select(shape.features).values
    decisions = []
    for name, outcomes in recipe.hierarchy.items():
        targets = corpus.targets(outcomes)
        known = targets >= 0
        forest = RandomForestClassifier(
            shape.trees,
            max_leaf_nodes=shape.leaves,
            max_depth=MOST_DEPTH,
            min_samples_leaf=10,
            max_samples=min(_EPOCHS_A_TREE, int(np.count_nonzero(known))),
            class_weight="balanced",
            random_state=seed,
        ).fit(values[known], targets[known])
        trees = quantise_trees(forest, forest.classes_, len(outcomes))
        decisions.append(Decision(name, outcomes, trees))
    model = Model(
        recipe.name, shape.features, recipe.classes, tuple(decisions), recipe.smoothing_epochs
    )
    return model.without_unused_features()
