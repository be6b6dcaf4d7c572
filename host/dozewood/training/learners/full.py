"""The wrist paper's full-size forest: the yardstick for what a compact one gives up.

Each fold searches ten random pairs of trees and depth by five inner folds of people. The model
to keep is the ensemble of the folds' forests.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dozewood.recordings.recording import Floats
from dozewood.training.folds import Validation, assign_folds
from dozewood.training.learners.compact import Examples
from dozewood.training.learners.smote import oversample
from dozewood.training.quantise import quantise_trees
from dozewood.training.task import Learner, Task
from dozewood_codegen.errors import InputError
from dozewood_codegen.forest import MOST_DEPTH, Tree
from dozewood_codegen.model import Decision, Model

Size = tuple[int, int]
"""Trees and depth."""

_SEARCH_EPOCHS = 6000
"""The search learns from at most this many, evenly spread, since neighbours are nearly copies."""


@dataclass(frozen=True)
class FullForest(Learner[None]):
    trees: tuple[int, ...] = (100, 150, 200, 300, 400, 500)
    depths: tuple[int, ...] = (5, 10, 15, 20, MOST_DEPTH)
    tries: int = 10
    inner_folds: int = 5

    def settings(self, task: Task) -> list[None]:
        if task.budget.limits_size:
            raise InputError(
                "the full-size forest is not sized to a budget. Leave out --flash and --ram, "
                "or --learner."
            )
        return [None]

    def describe(self, setting: None) -> str:
        return "full-size random forests with SMOTE and a randomised search, one for each fold"

    def fit(self, task: Task, setting: None) -> Model:
        features = task.recipe.feature_names
        decisions = tuple(
            Decision(name, outcomes, self._grow(Examples.of(task, features, outcomes), task.seed))
            for name, outcomes in task.recipe.hierarchy.items()
        )
        return task.recipe.model(features, decisions)

    def finish(self, task: Task, validation: Validation[None]) -> Model:
        """Each fold gives the same number of trees, so the vote is the mean of the folds'."""
        features = task.recipe.feature_names
        models = [
            each.with_features(features)
            for each in validation.predictors
            if isinstance(each, Model)
        ]
        decisions = []
        for forests in zip(*(model.decisions for model in models), strict=True):
            count = min(len(forest.trees) for forest in forests)
            trees = tuple(tree for forest in forests for tree in forest.trees[:count])
            decisions.append(replace(forests[0], trees=trees))
        return task.recipe.model(features, tuple(decisions))

    def _grow(self, examples: Examples, seed: int) -> tuple[Tree, ...]:
        if not examples.can_teach:
            return (examples.constant_tree(),) * min(self.trees)
        forest = _fit(examples, self._search(examples.labelled(), seed), seed)
        return quantise_trees(forest, forest.classes_, examples.outcomes)

    def _search(self, examples: Examples, seed: int) -> Size:
        """The size with the best average precision on the inner folds."""
        from sklearn.model_selection import ParameterSampler

        grid = {"trees": self.trees, "depth": self.depths}
        drawn = ParameterSampler(grid, self.tries, random_state=seed)
        sizes = sorted((each["trees"], each["depth"]) for each in drawn)
        largest = (max(trees for trees, _ in sizes), max(depth for _, depth in sizes))
        folds = assign_folds(examples.people, self.inner_folds, seed)
        skipped = np.arange(len(folds)) % math.ceil(len(folds) / _SEARCH_EPOCHS) != 0
        scores = np.zeros(len(sizes))
        for fold in np.unique(folds):
            unseen = folds == fold
            seen = replace(examples, targets=np.where(unseen | skipped, -1, examples.targets))
            if seen.can_teach:
                forest = _fit(seen, largest, seed)
                votes = votes_by_size(forest, examples.values[unseen], sizes)
                targets = examples.targets[unseen]
                scores += [_average_precision(targets, forest.classes_, each) for each in votes]
        return sizes[int(scores.argmax())]


def _fit(examples: Examples, size: Size, seed: int) -> Any:
    from sklearn.ensemble import RandomForestClassifier

    forest = RandomForestClassifier(size[0], max_depth=size[1], random_state=seed)
    return forest.fit(*oversample(examples, seed))


def votes_by_size(forest: Any, values: NDArray[np.int16], sizes: list[Size]) -> Floats:
    """The probabilities from the forest's first trees, cut off at a depth, for each size.

    A tree grows from the top, so one that is cut off is as good a draw as one that was stopped
    there. One large forest thus stands for all ten candidates, at a quarter of their cost.
    """
    votes = np.zeros((len(sizes), len(values), len(forest.classes_)))
    for number, estimator in enumerate(forest.estimators_):
        paths = estimator.decision_path(values.astype(np.float32))
        firsts, lasts = paths.indptr[:-1], paths.indptr[1:] - 1
        for its_votes, (trees, depth) in zip(votes, sizes, strict=True):
            if number < trees:
                nodes = paths.indices[np.minimum(firsts + depth, lasts)]
                its_votes += estimator.tree_.value[nodes, 0] / trees
    return votes


def _average_precision(targets: NDArray[np.int64], classes: np.ndarray, votes: Floats) -> float:
    from sklearn.metrics import average_precision_score

    scores = [
        average_precision_score(targets == label, column)
        for label, column in zip(classes, votes.T, strict=True)
        if label in targets
    ]
    return float(np.mean(scores)) if scores else 0.0
