"""What a learner is given, and what it must be able to do."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Generic, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from dozewood.features.engine import label_epochs
from dozewood.training.budget import Budget
from dozewood.training.corpus import Corpus
from dozewood.training.recipe import Recipe
from dozewood_codegen.errors import InputError
from dozewood_codegen.model import Model

if TYPE_CHECKING:
    from dozewood.training.folds import Validation

Setting = TypeVar("Setting")
Prediction = tuple[NDArray[np.uint8], NDArray[np.uint8]]
"""For each row of a corpus, its label and the probability of each class, out of 255."""


class HostModel(Protocol):
    """A fitted model that is only there for comparison, and has no form for the device."""

    def predict(self, corpus: Corpus) -> Prediction: ...


Predictor = Model | HostModel


def predict(predictor: Predictor, corpus: Corpus) -> Prediction:
    """A model predicts as its firmware would: quantised, smoothed, and with its non-wear rule."""
    if not isinstance(predictor, Model):
        return predictor.predict(corpus)
    epochs = label_epochs(predictor, corpus.table)
    return epochs.labels, epochs.probabilities


@dataclass(frozen=True)
class Task:
    corpus: Corpus
    recipe: Recipe
    budget: Budget
    seed: int = 0
    calibrate: bool = True
    """Whether the corpus's recordings were auto-calibrated."""
    missing: tuple[str, ...] = ()
    """What the recipe wanted and the data set lacks, in sentences."""
    aligned: bool = False
    """Whether the corpus's labels were moved to fit the movement."""

    def on(self, rows: NDArray[np.bool_]) -> "Task":
        """The same task, on some whole nights."""
        return replace(self, corpus=self.corpus.take(rows))


class Learner(ABC, Generic[Setting]):
    """Fits a recipe's decisions. Cross-validation chooses among its settings."""

    on_device = True
    """Whether `finish` gives a Model."""
    reads_features = True
    """Whether it learns from the corpus's table, and not from raw samples."""
    package: ClassVar[str | None] = None
    """An optional package that it needs."""

    def searching(self) -> Self:
        """The same, with its paper's whole search for settings."""
        raise InputError("this learner has no wider search. Leave out --search.")

    @abstractmethod
    def settings(self, task: Task) -> Sequence[Setting]:
        """The candidates, simplest first. The task holds everyone, so no score may decide here."""

    @abstractmethod
    def fit(self, task: Task, setting: Setting) -> Predictor:
        """The task holds only the people to learn from."""

    @abstractmethod
    def describe(self, setting: Setting) -> str:
        """A few words for the card."""

    def finish(self, task: Task, validation: "Validation[Setting]") -> Predictor:
        """The model to keep, once the folds have been scored."""
        return self.fit(task, validation.best)
