"""A compact random forest, fitted as in the wrist paper: on classes that SMOTE has evened out."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dozewood.training.learners.compact import EPOCHS_A_TREE, CompactForest, Examples, Shape
from dozewood.training.quantise import quantise_trees
from dozewood_codegen.declarations import NO_VALUE
from dozewood_codegen.forest import MOST_DEPTH, Tree

_NEIGHBOURS = 5
_MARK = 32_767
"""So large that any share of it survives rounding."""


def oversample(examples: Examples, seed: int) -> tuple[NDArray[np.float32], NDArray[np.int64]]:
    """The labelled rows, and for each person enough made-up ones to even out their outcomes.

    A made-up row lies between two rows of one person, so SMOTE never mixes people.
    """
    from imblearn.over_sampling import SMOTE

    known = examples.labelled()
    mean, spread = known.values.mean(axis=0), np.maximum(known.values.std(axis=0), 1)
    values, targets = [known.values.astype(np.float32)], [known.targets]
    for person in np.unique(known.people):
        own = known.people == person
        counts = np.bincount(known.targets[own])
        scarce = np.flatnonzero((counts > _NEIGHBOURS) & (counts < counts.max()))
        if len(scarce):
            wanted = dict.fromkeys(scarce.tolist(), int(counts.max()))
            smote = SMOTE(sampling_strategy=wanted, k_neighbors=_NEIGHBOURS, random_state=seed)
            scores = (known.values[own] - mean) / spread
            more_scores, more_targets = smote.fit_resample(scores, known.targets[own])
            values.append(np.rint(more_scores[len(scores) :] * spread + mean).astype(np.float32))
            targets.append(more_targets[len(scores) :])
    return np.concatenate(values), np.concatenate(targets)


def oversample_with_dropouts(
    examples: Examples, seed: int
) -> tuple[NDArray[np.float32], NDArray[np.int64]]:
    """The same, but a made-up row lacks each value that either of its two rows lacks."""
    known = examples.labelled()
    is_missing = known.values == NO_VALUE
    if not is_missing.any():
        return oversample(examples, seed)
    means = np.where(is_missing, 0, known.values).sum(axis=0) / (~is_missing).sum(axis=0).clip(1)
    marked = np.hstack([np.where(is_missing, np.rint(means), known.values), is_missing * _MARK])
    rows, targets = oversample(replace(known, values=marked.astype(np.int16)), seed)
    values, marks = np.hsplit(rows, 2)
    return np.where(marks > 0, NO_VALUE, values).astype(np.float32), targets


class SmoteForest(CompactForest):
    def grow(self, examples: Examples, shape: Shape, seed: int) -> tuple[Tree, ...]:
        from sklearn.ensemble import RandomForestClassifier

        values, targets = oversample(examples, seed)
        forest = RandomForestClassifier(
            shape.trees,
            max_leaf_nodes=shape.leaves,
            max_depth=MOST_DEPTH,
            min_samples_leaf=10,
            max_samples=min(EPOCHS_A_TREE, len(targets)),
            random_state=seed,
        ).fit(values, targets)
        return quantise_trees(forest, forest.classes_, examples.outcomes)

    def describe(self, setting: Shape) -> str:
        return f"random forest with SMOTE, {setting.trees} trees of up to {setting.leaves} leaves"
