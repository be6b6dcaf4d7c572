"""A compact forest that copies a smooth teacher.

Hypnograms are noisy, and lie minutes off the movement. Trees that learn them directly spend their
few leaves on that noise. A logistic regression cannot, and it also labels the unscored epochs,
which hold most of the lively ones. Trees with random cuts then follow its slopes in small steps.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import softmax

from dozewood.recordings.recording import Floats
from dozewood.training.folds import kappa
from dozewood.training.learners.compact import EPOCHS_A_TREE, CompactForest, Examples, Shape
from dozewood.training.quantise import quantise_tree
from dozewood_codegen.forest import MOST_DEPTH, Tree

_PENALTY_AN_EPOCH = 0.01
_BALANCES = np.linspace(0, 1, 21)
"""From leaving the outcomes as common as they were in training, to making them equally so."""
_NEIGHBOURING_BALANCES = 7


class DistilledForest(CompactForest):
    def grow(self, examples: Examples, shape: Shape, seed: int) -> tuple[Tree, ...]:
        from sklearn.ensemble import ExtraTreesRegressor

        values = examples.values[:: max(1, len(examples.values) // EPOCHS_A_TREE)]
        forest = ExtraTreesRegressor(
            shape.trees, max_leaf_nodes=shape.leaves, max_depth=MOST_DEPTH, random_state=seed
        ).fit(values, _teacher(examples.labelled())(values))
        trees = (estimator.tree_ for estimator in forest.estimators_)
        return tuple(quantise_tree(tree, tree.value[:, :, 0]) for tree in trees)

    def describe(self, setting: Shape) -> str:
        return f"distilled forest, {setting.trees} trees of up to {setting.leaves} leaves"


def _teacher(examples: Examples) -> Callable[[np.ndarray], Floats]:
    """A function from features to each outcome's probability."""
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    strength = 1 / (_PENALTY_AN_EPOCH * len(examples.targets))
    regression = make_pipeline(StandardScaler(), LogisticRegression(C=strength, max_iter=1000))
    regression.fit(examples.values.astype(float), examples.targets)
    present, counts = np.unique(examples.targets, return_counts=True)

    def logits(values: np.ndarray) -> Floats:
        chances: Floats = regression.predict_proba(values.astype(float))
        return np.log(np.maximum(chances, 1e-12))

    fitted = logits(examples.values)
    kappas = [
        kappa(examples.targets, present[(fitted - balance * np.log(counts)).argmax(axis=1)])
        for balance in _BALANCES
    ]
    # Kappa is jagged, so the best stretch of balances wins and not the best one.
    stretches = np.convolve(kappas, np.ones(_NEIGHBOURING_BALANCES), "valid")
    balance = _BALANCES[stretches.argmax() + _NEIGHBOURING_BALANCES // 2]

    def probabilities(values: np.ndarray) -> Floats:
        shares = np.zeros((len(values), examples.outcomes))
        shares[:, present] = softmax(logits(values) - balance * np.log(counts), axis=1)
        return shares

    return probabilities
