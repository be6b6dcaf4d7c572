"""Logistic regression and multi-layer perceptrons, fitted by scikit-learn."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dozewood.features.voters import scale
from dozewood.recordings.recording import Floats
from dozewood.training.learners.compact import Examples
from dozewood.training.learners.sized import SizedLearner
from dozewood.training.learners.smote import oversample
from dozewood.training.learners.stopping import best_pass, split_people
from dozewood.training.quantise_scores import (
    FloatLayer,
    against_first,
    fit_scaling,
    quantise_layer,
)
from dozewood.training.task import Task
from dozewood_codegen.model import Decision
from dozewood_codegen.network import ONE, Network

_BATCH = 200
_NEVER = -30.0
"""The score of an outcome that the training data lack."""


class Hidden(NamedTuple):
    """A network's hidden layers. With none, it is a logistic regression."""

    layers: int
    units: int
    penalty: float = 0.01
    """On the squares of a dense network's weights, against the mean loss of an epoch."""

    def halved(self) -> "Hidden":
        return self._replace(units=(self.units + 1) // 2)


@dataclass(frozen=True)
class DenseNetwork(SizedLearner[Hidden]):
    smote: bool = False
    step_epochs: int = 1

    def learn(self, task: Task, blank: Decision, size: Hidden) -> Decision:
        known = Examples.of(task, task.recipe.feature_names, blank.outcomes).labelled()
        inputs = fit_scaling(known.values)
        scaled = replace(known, values=scale(inputs, known.values).astype(np.int16))
        if size.layers:
            layers = self._perceptron(scaled, size, task.seed)
        else:
            layers = [self._regression(scaled, size, task.seed)]
        *hidden, last = layers
        last = _for_all_outcomes(last, np.unique(known.targets), known.outcomes)
        network = Network(inputs, tuple(map(quantise_layer, [*hidden, last])), self.step_epochs)
        return replace(blank, trees=(), network=network)

    def _rows(self, examples: Examples, seed: int) -> tuple[Floats, NDArray[np.int64]]:
        known = examples.labelled()
        values, targets = oversample(known, seed) if self.smote else (known.values, known.targets)
        return values.astype(float) / ONE, targets

    def _regression(self, examples: Examples, size: Hidden, seed: int) -> FloatLayer:
        from sklearn.linear_model import LogisticRegression

        values, targets = self._rows(examples, seed)
        regression = LogisticRegression(C=1 / (size.penalty * len(targets)), max_iter=1000)
        regression.fit(values, targets)
        return FloatLayer("linear", regression.coef_, regression.intercept_)

    def _perceptron(self, examples: Examples, size: Hidden, seed: int) -> list[FloatLayer]:
        from sklearn.metrics import log_loss
        from sklearn.neural_network import MLPClassifier

        classes = np.unique(examples.targets)
        (values, targets), (unseen, truth) = (
            self._rows(replace(examples, targets=np.where(rows, examples.targets, -1)), seed)
            for rows in split_people(examples.people, examples.targets >= 0, seed)
        )
        batch = min(_BATCH, len(targets))
        perceptron = MLPClassifier(
            (size.units,) * size.layers,
            alpha=size.penalty * batch,
            batch_size=batch,
            learning_rate_init=0.003,
            random_state=np.random.RandomState(seed),  # a bare seed would repeat one shuffle
        )

        def learn_and_judge() -> float:
            perceptron.partial_fit(values, targets, classes=classes)
            return float(log_loss(truth, perceptron.predict_proba(unseen), labels=classes))

        best = best_pass(perceptron, learn_and_judge, most_passes=50, patience=5)
        pairs = zip(best.coefs_, best.intercepts_, strict=True)
        return [FloatLayer("relu", weights.T, biases) for weights, biases in pairs]

    def smaller(self, size: Hidden) -> Hidden:
        return size.halved()

    def describe(self, setting: Hidden) -> str:
        shape = f"perceptron, {setting.layers} x {setting.units} hidden units"
        name = shape if setting.layers else "logistic regression"
        return f"{name}, penalty {setting.penalty:g}{', with SMOTE' if self.smote else ''}"


def _for_all_outcomes(last: FloatLayer, present: NDArray[np.int64], outcomes: int) -> FloatLayer:
    """scikit-learn scores the classes that it saw, and of two only the second."""
    weights, biases = np.zeros((outcomes, last.weights.shape[1])), np.full(outcomes, _NEVER)
    scored = present[-len(last.biases) :]
    biases[present] = 0
    weights[scored], biases[scored] = last.weights, last.biases
    return against_first(weights, biases)
