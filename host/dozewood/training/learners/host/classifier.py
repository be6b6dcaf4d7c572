"""What the host's learners share: z-scores in, and probabilities smoothed as on the device."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dozewood.epochs import LABEL_GAP
from dozewood.features.table import unbroken_runs, window_sums
from dozewood.recordings.recording import Floats
from dozewood.training.corpus import Corpus
from dozewood.training.quantise import share_out
from dozewood.training.quantise_scores import fit_scaling, z_scores
from dozewood.training.task import HostModel, Learner, Prediction, Task
from dozewood_codegen.errors import InputError
from dozewood_codegen.network import Input

Guess = Callable[[Floats, Corpus], Floats]
"""From a corpus and its rows' z-scores to each row's probability of each class."""


@dataclass(frozen=True)
class HostClassifier:
    features: tuple[str, ...]
    inputs: tuple[Input, ...]
    guess: Guess
    smoothing_epochs: int

    def predict(self, corpus: Corpus) -> Prediction:
        is_gap = corpus.table.is_gap
        values = z_scores(self.inputs, corpus.table.select(self.features).values)
        shares = share_out(self.guess(values, corpus))
        for run in unbroken_runs(is_gap):
            sums, _ = window_sums(shares[run], 1 - self.smoothing_epochs, 0)
            shares[run] = share_out(sums.astype(float))
        shares[is_gap] = 0
        labels = np.where(is_gap, LABEL_GAP, shares.argmax(axis=1))
        return labels.astype(np.uint8), shares.astype(np.uint8)


@dataclass(frozen=True)
class _Constant:
    shares: Floats

    def __call__(self, values: Floats, corpus: Corpus) -> Floats:
        return np.tile(self.shares, (len(values), 1))


class HostLearner(Learner[None]):
    """It chooses among all the classes at once, whatever the recipe's hierarchy."""

    on_device = False

    @abstractmethod
    def learn(self, task: Task, values: Floats, targets: NDArray[np.int64]) -> Guess:
        """From each row's z-scores and its class, or -1. At least two classes are there."""

    def settings(self, task: Task) -> list[None]:
        if task.budget.limits_size:
            raise InputError(
                "this learner runs only on the host, so it has no size. "
                "Leave out --flash and --ram, or choose another --learner."
            )
        return [None]

    def fit(self, task: Task, setting: None) -> HostModel:
        recipe, targets = task.recipe, task.corpus.targets(task.recipe.classes)
        values = task.corpus.table.select(recipe.feature_names).values
        inputs = fit_scaling(values[targets >= 0])
        present = np.unique(targets[targets >= 0])
        guess: Guess = _Constant(np.eye(len(recipe.classes))[present.max(initial=0)])
        if len(present) > 1:
            guess = self.learn(task, z_scores(inputs, values), targets)
        return HostClassifier(recipe.feature_names, inputs, guess, recipe.smoothing_epochs)


def balanced_draw(
    targets: NDArray[np.int64], count: int, random: np.random.Generator
) -> NDArray[np.int64]:
    """So many labelled rows in a random order, with each class as likely as another."""
    rows = np.flatnonzero(targets >= 0)
    chances = 1 / np.bincount(targets[rows])[targets[rows]]
    return random.choice(rows, count, p=chances / chances.sum())
