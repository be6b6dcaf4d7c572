"""From a fitted scikit-learn forest to integer trees."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dozewood_codegen.errors import InputError
from dozewood_codegen.forest import (
    LEAST_THRESHOLD,
    MOST_DEPTH,
    MOST_THRESHOLD,
    WHOLE_VOTE,
    Node,
    Split,
    Tree,
)
from dozewood_codegen.model import Decision, Model


def from_sklearn(
    forest: Any,
    features: Sequence[str] | None = None,
    classes: Sequence[str] | None = None,
    *,
    smoothing_epochs: int = 1,
) -> Model:
    """Turn your own forest into a model.

    `forest` is a RandomForestClassifier, ExtraTreesClassifier or DecisionTreeClassifier, fitted
    on the integer columns that `dozewood features` writes, unscaled. `features` names its columns,
    unless it was fitted on a DataFrame. `classes` names its `classes_`, unless those are text.
    """
    _check_forest(forest)
    names = _names(
        features, getattr(forest, "feature_names_in_", None), forest.n_features_in_, "features"
    )
    labels = _names(classes, forest.classes_, len(forest.classes_), "classes")
    labels = tuple(label.lower() for label in labels)
    decision = Decision("all", labels, quantise_trees(forest, range(len(labels)), len(labels)))
    card = {"learner": f"{type(forest).__name__}, fitted outside dozewood", "scores": None}
    model = Model("custom", names, labels, (decision,), smoothing_epochs, card=card)
    return model.without_unused_features()


def quantise_trees(forest: Any, columns: Sequence[int], outcomes: int) -> tuple[Tree, ...]:
    """`columns` says which of the outcomes each of the forest's classes is."""
    trees = []
    for estimator in getattr(forest, "estimators_", [forest]):
        tree = estimator.tree_
        weights = np.zeros((tree.node_count, outcomes))
        weights[:, list(columns)] = tree.value[:, 0, :]
        trees.append(quantise_tree(tree, weights))
    return tuple(trees)


def quantise_tree(tree: Any, weights: NDArray[np.float64]) -> Tree:
    """From scikit-learn's `tree_`, and each node's weight for each outcome."""
    return Tree.from_root(_link(tree, share_out(weights)))


def share_out(weights: NDArray[np.float64]) -> NDArray[np.int64]:
    """Each row as whole votes that sum to 255. The largest remainders are rounded up."""
    exact = weights * WHOLE_VOTE / weights.sum(axis=1, keepdims=True)
    votes: NDArray[np.int64] = np.floor(exact).astype(np.int64)
    rank = (votes - exact).argsort(axis=1, kind="stable").argsort(axis=1)
    votes += rank < WHOLE_VOTE - votes.sum(axis=1, keepdims=True)
    return votes


def _link(tree: Any, votes: NDArray[np.int64]) -> Node:
    left, right = tree.children_left.tolist(), tree.children_right.tolist()
    feature, threshold, leaves = tree.feature.tolist(), tree.threshold.tolist(), votes.tolist()

    def node(index: int) -> Node:
        if left[index] < 0:
            return tuple(leaves[index])
        # A split that sends every 16-bit value one way is no split.
        if threshold[index] >= MOST_THRESHOLD + 1:
            return node(left[index])
        if threshold[index] < LEAST_THRESHOLD:
            return node(right[index])
        low, high = node(left[index]), node(right[index])
        return (
            low if low == high else Split(feature[index], math.floor(threshold[index]), low, high)
        )

    return node(0)


def _check_forest(forest: Any) -> None:
    from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
    from sklearn.tree import DecisionTreeClassifier

    if not isinstance(
        forest, RandomForestClassifier | ExtraTreesClassifier | DecisionTreeClassifier
    ):
        raise InputError(
            f"a {type(forest).__name__} cannot be turned into a model. Fit a "
            "RandomForestClassifier, ExtraTreesClassifier or DecisionTreeClassifier, unscaled."
        )
    if getattr(forest, "n_outputs_", None) != 1:
        raise InputError("the forest is not fitted, or has several outputs. Fit it on one label.")
    for estimator in getattr(forest, "estimators_", [forest]):
        if estimator.get_depth() > MOST_DEPTH:
            raise InputError(f"a tree is too deep for C. Fit with max_depth={MOST_DEPTH} or less.")
        # The best split of integers lies half-way between two of them.
        thresholds = estimator.tree_.threshold
        if estimator.splitter == "best" and (thresholds[np.isfinite(thresholds)] % 0.5).any():
            raise InputError(
                "the forest was fitted on fractional values, and the device computes integers. "
                "Fit it on the columns of `dozewood features`, without --float and unscaled."
            )


def _names(given: Sequence[str] | None, own: Any, count: int, what: str) -> tuple[str, ...]:
    names = own if given is None else given
    if names is None or len(names) != count or not all(isinstance(name, str) for name in names):
        raise InputError(f"the forest has {count} {what}. Pass their {count} names as `{what}`.")
    if what == "features" and own is not None and list(own) != list(names):
        raise InputError("`features` differs from the columns the forest was fitted on. Omit it.")
    return tuple(map(str, names))
