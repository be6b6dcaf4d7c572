"""A hidden Markov model whose states are the classes, so that it is fitted by counting."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax
from scipy.stats import multivariate_normal

from dozewood.features.table import unbroken_runs
from dozewood.recordings.recording import Floats
from dozewood.training.corpus import Corpus
from dozewood.training.learners.host.classifier import Guess, HostLearner
from dozewood.training.task import Task

_RIDGE = 0.1  # features that are copies of each other would leave no inverse


@dataclass(frozen=True)
class Chain:
    first: Floats
    """The chance of each class at the start of a run."""
    moves: Floats
    """From each class, the chance of each in the next epoch."""
    means: Floats
    covariance: Floats
    """One for all classes."""

    def __call__(self, values: Floats, corpus: Corpus) -> Floats:
        densities = [
            multivariate_normal.logpdf(values, each, self.covariance) for each in self.means
        ]
        shares: Floats = softmax(np.column_stack(densities), axis=1)
        for run in unbroken_runs(corpus.table.is_gap):
            shares[run] = self.posterior(shares[run])
        return shares

    def posterior(self, likelihoods: Floats) -> Floats:
        """Forwards and backwards, so each epoch draws on the whole run."""
        forward, backward = np.ones((2, *likelihoods.shape))
        expected = self.first
        for step, likelihood in enumerate(likelihoods):
            forward[step] = expected * likelihood / (expected @ likelihood)
            expected = forward[step] @ self.moves
        for step in range(len(likelihoods) - 1, 0, -1):
            later = self.moves @ (likelihoods[step] * backward[step])
            backward[step - 1] = later / later.sum()
        both = forward * backward
        shares: Floats = both / both.sum(axis=1, keepdims=True)
        return shares


class HiddenMarkov(HostLearner):
    def learn(self, task: Task, values: Floats, targets: NDArray[np.int64]) -> Guess:
        classes, rows = len(task.recipe.classes), np.flatnonzero(targets >= 0)
        known, states = values[rows], targets[rows]
        counts = np.bincount(states, minlength=classes)
        means = np.eye(classes)[states].T @ known / np.maximum(counts, 1)[:, None]
        spread = known - means[states]
        covariance = spread.T @ spread / len(rows) + _RIDGE * np.eye(values.shape[1])
        # From one labelled epoch to the next, since those at a change may have been dropped.
        same_night = np.diff(task.corpus.night_of_row[rows]) == 0
        moves = np.ones((classes, classes))
        np.add.at(moves, (states[:-1][same_night], states[1:][same_night]), 1)
        first = (counts + 1) / (len(rows) + classes)
        return Chain(first, moves / moves.sum(axis=1, keepdims=True), means, covariance)

    def describe(self, setting: None) -> str:
        return "hidden Markov model with Gaussian emissions, which sees the whole night"
