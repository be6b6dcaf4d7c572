"""Bagged trees with under-sampling: each tree sees as many epochs of one outcome as of another."""

from dataclasses import dataclass

import numpy as np

from dozewood.recordings.recording import Floats
from dozewood.training.folds import kappa
from dozewood.training.learners.compact import EPOCHS_A_TREE, CompactForest, Examples, Shape
from dozewood.training.quantise import quantise_tree
from dozewood_codegen.forest import MOST_DEPTH, Tree


@dataclass(frozen=True)
class BaggedTrees(CompactForest):
    leanings: tuple[float, ...] = (0,)
    """How far the leaves may lean back towards the common outcomes: 0 not at all, 1 all the way.

    Even classes favour recall of the rare ones over kappa. The best kappa in training decides.
    """

    def grow(self, examples: Examples, shape: Shape, seed: int) -> tuple[Tree, ...]:
        from imblearn.ensemble import BalancedRandomForestClassifier

        known = examples.labelled()
        present, counts = np.unique(known.targets, return_counts=True)
        size = min(int(counts.min()), EPOCHS_A_TREE // len(present))
        forest = BalancedRandomForestClassifier(
            shape.trees,
            max_leaf_nodes=shape.leaves,
            max_depth=MOST_DEPTH,
            sampling_strategy=dict.fromkeys(present.tolist(), size),
            replacement=True,
            bootstrap=False,
            random_state=seed,
        ).fit(known.values, known.targets)
        trees = [estimator.tree_ for estimator in forest.estimators_]
        reached = forest.apply(known.values).T

        def shares(leaning: float) -> list[Floats]:
            """For each tree, by node and outcome."""
            spread = np.eye(known.outcomes)[present] * counts[:, None] ** float(leaning)
            weights = (tree.value[:, 0] @ spread for tree in trees)
            return [each / each.sum(axis=1, keepdims=True) for each in weights]

        def score(leaning: float) -> float:
            pairs = zip(shares(leaning), reached, strict=True)
            votes = sum(own[leaves] for own, leaves in pairs)
            return kappa(known.targets, np.argmax(votes, axis=1))

        return tuple(map(quantise_tree, trees, shares(max(self.leanings, key=score))))

    def describe(self, setting: Shape) -> str:
        return f"{setting.trees} bagged trees of up to {setting.leaves} leaves, with under-sampling"
