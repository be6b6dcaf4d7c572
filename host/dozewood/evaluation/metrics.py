"""Scores from counts. Counts add up, so resampling people is one product of matrices.

Every function takes any number of leading axes, and gives NaN for what is undefined.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dozewood.recordings.recording import Floats
from dozewood.training.recipe import Hierarchy
from dozewood_codegen.forest import WHOLE_VOTE

_LEVELS = WHOLE_VOTE + 1


@dataclass(frozen=True, eq=False)
class Answers:
    """One method's answers beside the truth, for each row of a corpus."""

    title: str
    classes: tuple[str, ...]
    truth: NDArray[np.int64]
    """An index into `classes`, or -1 for a row that is not scored."""
    labels: NDArray[np.uint8]
    """Beyond `classes` lie non-wear by rule and gaps, which are wrong whatever the truth."""
    probabilities: NDArray[np.uint8]
    hierarchy: Hierarchy | None = None


@dataclass(frozen=True, eq=False)
class Tally:
    confusion: Floats
    """By true class and label. The last column is for labels that are no class."""
    levels: Floats
    """By class, whether it is the true one, and each probability given, highest first."""

    def weighted(self, weights: ArrayLike) -> "Tally":
        """Sums over the first axis: one for each row of `weights`."""
        factors = np.asarray(weights, np.float64)
        return Tally(
            np.tensordot(factors, self.confusion, 1), np.tensordot(factors, self.levels, 1)
        )

    def total(self) -> "Tally":
        return self.weighted(np.ones(len(self.confusion)))


def tally(answers: Answers, units: NDArray[np.int64], count: int) -> Tally:
    """Counts for each of `count` units, such as people. `units` says whose each row is."""
    size, scored = len(answers.classes), answers.truth >= 0
    unit, truth = units[scored], answers.truth[scored]
    confusion = np.zeros((count, size, size + 1))
    np.add.at(confusion, (unit, truth, np.minimum(answers.labels[scored], size)), 1)
    levels = np.zeros((count, size, 2, _LEVELS))
    for index, shares in enumerate(answers.probabilities[scored].T):
        np.add.at(levels[:, index], (unit, (truth == index).astype(int), WHOLE_VOTE - shares), 1)
    return Tally(confusion, levels[..., levels.any(axis=(0, 1, 2))])


def ratio(top: ArrayLike, bottom: ArrayLike) -> Floats:
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(np.divide(top, bottom))


def mean_of_defined(values: Floats) -> Floats:
    """Along the last axis."""
    return ratio(np.nansum(values, axis=-1), (~np.isnan(values)).sum(axis=-1))


def curves(counts: Tally) -> tuple[Floats, Floats, Floats]:
    """Recall, precision and the rate of false alarms, for each class and falling threshold."""
    false, true = np.moveaxis(counts.levels.cumsum(axis=-1), -2, 0)
    return ratio(true, true[..., -1:]), ratio(true, true + false), ratio(false, false[..., -1:])


def class_scores(counts: Tally) -> dict[str, Floats]:
    """Each class against the rest."""
    hits, actual, called = _margins(counts)
    others = actual.sum(axis=-1, keepdims=True) - actual
    recall, precision, alarms = curves(counts)
    gained = np.diff(recall, prepend=0)
    return {
        "f1": np.where(actual > 0, ratio(2 * hits, actual + called), np.nan),
        "average_precision": (gained * np.nan_to_num(precision)).sum(axis=-1),
        "sensitivity": ratio(hits, actual),
        "specificity": 1 - ratio(called - hits, others),
        "auroc": (np.diff(alarms, prepend=0) * (recall - gained / 2)).sum(axis=-1),
    }


def scores(counts: Tally, answers: Answers) -> dict[str, Floats]:
    """Means over the classes. Of two classes, sensitivity and specificity are the second's."""
    by_class = class_scores(counts)
    result = {name: mean_of_defined(values) for name, values in by_class.items()}
    if len(answers.classes) == 2:
        result |= {name: by_class[name][..., 1] for name in ("sensitivity", "specificity")}
    hits, actual, called = _margins(counts)
    total = actual.sum(axis=-1)
    accuracy, chance = (
        ratio(hits.sum(axis=-1), total),
        ratio((actual * called).sum(axis=-1), total**2),
    )
    result |= {"kappa": ratio(accuracy - chance, 1 - chance), "accuracy": accuracy}
    if answers.hierarchy and len(answers.hierarchy) > 1:
        result["hierarchical_f1"] = _hierarchical_f1(counts, answers.classes, answers.hierarchy)
    return result


def _margins(counts: Tally) -> tuple[Floats, Floats, Floats]:
    """For each class: the epochs that were right, that are of it, and that were called it."""
    confusion = counts.confusion
    hits = np.diagonal(confusion, axis1=-2, axis2=-1)
    return hits, confusion.sum(axis=-1), confusion.sum(axis=-2)[..., :-1]


def _hierarchical_f1(counts: Tally, classes: Sequence[str], hierarchy: Hierarchy) -> Floats:
    """Kiritchenko's: a label stands for itself and all its ancestors but the root."""
    parents = {child: parent for parent, children in hierarchy.items() for child in children}
    lineages = []
    for name in classes:
        lineage = [name]
        while parents[lineage[-1]] in parents:
            lineage.append(parents[lineage[-1]])
        lineages.append(set(lineage))
    labels = [*lineages, {"no class"}]
    shared = np.array([[len(truth & label) for label in labels] for truth in lineages])
    both = np.array([[len(truth) + len(label) for label in labels] for truth in lineages])
    axes = (-2, -1)
    return ratio(2 * (counts.confusion * shared).sum(axes), (counts.confusion * both).sum(axes))
