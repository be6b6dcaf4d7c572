"""Nested cross-validation by person, of the quantised and smoothed model that would ship."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Generic, TypeVar

import joblib
import numpy as np
from numpy.typing import NDArray
from sklearn.metrics import cohen_kappa_score

from dozewood.features.engine import label_epochs
from dozewood.training.corpus import Corpus
from dozewood_codegen.model import Model

FOLDS = 5

Candidate = TypeVar("Candidate")


@dataclass(frozen=True)
class Validation(Generic[Candidate]):
    best: Candidate
    """The candidate to fit on everyone."""
    folds: NDArray[np.int64]
    labels: NDArray[np.uint8]
    """Each row's, from a model that was chosen and fitted without that row's person."""
    probabilities: NDArray[np.uint8]


def assign_folds(people: NDArray[np.str_], seed: int) -> NDArray[np.int64]:
    """A fold for each row. All of a person's rows are in one."""
    names, person = np.unique(people, return_inverse=True)
    folds: NDArray[np.int64] = np.random.default_rng(seed).permutation(len(names))[person] % FOLDS
    return folds


def cross_validate(
    corpus: Corpus,
    classes: Sequence[str],
    candidates: Sequence[Candidate],
    fit: Callable[[Corpus, Candidate], Model],
    seed: int,
) -> Validation[Candidate]:
    """Needs two or more people. With only two, no inner fold is left, and the first candidate runs."""
    folds = assign_folds(corpus.people, seed)
    numbers = list(range(int(folds.max()) + 1))
    choices = range(len(candidates))
    # A model fitted without folds a and b is the inner model of both, which halves the work.
    pairs = list(combinations(numbers, 2)) if len(candidates) > 1 and len(numbers) > 2 else []

    def predict(
        held_out: tuple[int, ...], choice: int
    ) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
        unseen = np.isin(folds, held_out)
        epochs = label_epochs(
            fit(corpus.take(~unseen), candidates[choice]), corpus.take(unseen).table
        )
        labels = np.zeros(len(folds), np.uint8)
        probabilities = np.zeros((len(folds), len(classes)), np.uint8)
        labels[unseen], probabilities[unseen] = epochs.labels, epochs.probabilities
        return labels, probabilities

    jobs = [(held, choice) for held in [*((n,) for n in numbers), *pairs] for choice in choices]
    parallel = joblib.Parallel(n_jobs=-1, prefer="threads")
    predicted = dict(
        zip(jobs, parallel(joblib.delayed(predict)(*job) for job in jobs), strict=True)
    )
    truth = corpus.targets(classes)

    def choose(without: Iterable[int]) -> int:
        """The best candidate on the other folds, each left out in its turn."""
        scored = (truth >= 0) & ~np.isin(folds, list(without))
        kappas = []
        for choice in choices:
            labels = np.zeros(len(folds), np.uint8)
            for fold in set(numbers).difference(without):
                held_out = tuple(sorted([fold, *without]))
                labels[folds == fold] = predicted[held_out, choice][0][folds == fold]
            kappas.append(kappa(truth[scored], labels[scored]))
        return int(np.argmax(kappas))

    labels = np.zeros(len(folds), np.uint8)
    probabilities = np.zeros((len(folds), len(classes)), np.uint8)
    for fold in numbers:
        rows = folds == fold
        its_labels, its_probabilities = predicted[(fold,), choose([fold]) if pairs else 0]
        labels[rows], probabilities[rows] = its_labels[rows], its_probabilities[rows]
    return Validation(candidates[choose([]) if pairs else 0], folds, labels, probabilities)


def kappa(truth: NDArray[np.integer], labels: NDArray[np.integer]) -> float:
    """Cohen's kappa, or 0 where only one class occurs."""
    if len(np.union1d(truth, labels)) < 2:
        return 0.0
    return float(cohen_kappa_score(truth, labels))
