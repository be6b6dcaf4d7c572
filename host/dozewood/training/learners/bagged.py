"""Bagged trees with under-sampling: each tree sees as many epochs of one outcome as of another."""

import numpy as np

from dozewood.training.learners.compact import EPOCHS_A_TREE, CompactForest, Examples, Shape
from dozewood.training.quantise import quantise_trees
from dozewood_codegen.forest import MOST_DEPTH, Tree


class BaggedTrees(CompactForest):
    def grow(self, examples: Examples, shape: Shape, seed: int) -> tuple[Tree, ...]:
        from imblearn.ensemble import BalancedRandomForestClassifier

        known = examples.labelled()
        present, counts = np.unique(known.targets, return_counts=True)
        each = min(int(counts.min()), EPOCHS_A_TREE // len(present))
        forest = BalancedRandomForestClassifier(
            shape.trees,
            max_leaf_nodes=shape.leaves,
            max_depth=MOST_DEPTH,
            sampling_strategy=dict.fromkeys(present.tolist(), each),
            replacement=True,
            bootstrap=False,
            random_state=seed,
        ).fit(known.values, known.targets)
        return quantise_trees(forest, forest.classes_, examples.outcomes)

    def describe(self, setting: Shape) -> str:
        return f"{setting.trees} bagged trees of up to {setting.leaves} leaves, with under-sampling"
