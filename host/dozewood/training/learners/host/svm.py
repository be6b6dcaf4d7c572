"""A support vector machine with a Gaussian kernel, on under-sampled classes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from dozewood.recordings.recording import Floats
from dozewood.training.corpus import Corpus
from dozewood.training.learners.host.classifier import Guess, HostLearner
from dozewood.training.task import Task

_MOST_A_CLASS = 2000
"""The time to fit grows with the square of the rows."""


@dataclass(frozen=True)
class _Margins:
    """The shares rank epochs as the margins do. They are not calibrated probabilities."""

    machine: Any
    classes: int

    def __call__(self, values: Floats, corpus: Corpus) -> Floats:
        margins = self.machine.decision_function(values)
        if margins.ndim == 1:
            margins = np.column_stack([-margins, margins])
        shares = np.zeros((len(values), self.classes))
        shares[:, self.machine.classes_] = softmax(margins, axis=1)
        return shares


class SupportVectors(HostLearner):
    def learn(self, task: Task, values: Floats, targets: NDArray[np.int64]) -> Guess:
        from sklearn.svm import SVC

        random = np.random.default_rng(task.seed)
        by_class = [np.flatnonzero(targets == each) for each in np.unique(targets[targets >= 0])]
        count = min(_MOST_A_CLASS, *map(len, by_class))
        rows = np.concatenate([random.choice(own, count, replace=False) for own in by_class])
        return _Margins(SVC().fit(values[rows], targets[rows]), len(task.recipe.classes))

    def describe(self, setting: None) -> str:
        return "support vector machine with a Gaussian kernel and under-sampling"
