"""XGBoost, on classes that SMOTE has evened out."""

import json
from dataclasses import replace
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from dozewood.recordings.recording import Floats
from dozewood.training.learners.compact import Examples
from dozewood.training.learners.sized import SizedLearner
from dozewood.training.learners.smote import oversample_with_dropouts
from dozewood.training.quantise_scores import quantise_boosted
from dozewood.training.task import Task
from dozewood_codegen.model import Decision

_TOTAL_RATE = 5.0
"""Rounds times the learning rate, so that fewer rounds take larger steps."""


class Rounds(NamedTuple):
    rounds: int
    depth: int


class BoostedTrees(SizedLearner[Rounds]):
    package = "xgboost"

    def learn(self, task: Task, blank: Decision, size: Rounds) -> Decision:
        import xgboost

        examples = Examples.of(task, task.recipe.feature_names, blank.outcomes)
        options: dict[str, Any] = {
            "objective": "binary:logistic",
            "base_score": 0.5,
            "max_depth": size.depth,
            "eta": min(1, _TOTAL_RATE / size.rounds),
            "min_child_weight": 10,
            "subsample": 0.5,
            "colsample_bynode": 0.5,
            "seed": task.seed,
            "nthread": 1,
        }
        if examples.outcomes > 2:
            options |= {"objective": "multi:softprob", "num_class": examples.outcomes}
        data = xgboost.DMatrix(*oversample_with_dropouts(examples, task.seed), nthread=1)
        return from_booster(xgboost.train(options, data, size.rounds), blank)

    def smaller(self, size: Rounds) -> Rounds:
        if size.rounds > 1:
            return Rounds(size.rounds // 2, size.depth)
        return Rounds(1, max(1, size.depth - 1))

    def describe(self, setting: Rounds) -> str:
        return f"XGBoost with SMOTE, {setting.rounds} rounds of depth {setting.depth}"


def from_booster(booster: Any, blank: Decision) -> Decision:
    """`booster` started from even odds, and was fitted on integers with none marked missing."""
    model = json.loads(booster.save_raw("json"))["learner"]["gradient_booster"]["model"]
    outcomes = len(blank.outcomes)
    trees = [
        _scored_tree(tree, 1 if outcomes == 2 else outcome, outcomes)
        for tree, outcome in zip(model["trees"], model["tree_info"], strict=True)
    ]
    quantised, boosting = quantise_boosted(trees, np.zeros(outcomes))
    return replace(blank, trees=quantised, boosting=boosting)


def _scored_tree(tree: dict[str, Any], outcome: int, outcomes: int) -> tuple[Any, Floats]:
    """One list holds a split's condition or a leaf's score. A value below it goes left."""
    left, conditions = np.array(tree["left_children"]), np.array(tree["split_conditions"], float)
    arrays = SimpleNamespace(
        children_left=left,
        children_right=np.array(tree["right_children"]),
        feature=np.array(tree["split_indices"]),
        threshold=np.ceil(conditions) - 1,
    )
    scores = np.zeros((len(left), outcomes))
    scores[left < 0, outcome] = conditions[left < 0]
    return arrays, scores
