"""What compact forests share: their shapes, and the search for those that fit a budget."""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dozewood.training.budget import Budget
from dozewood.training.task import Learner, Task
from dozewood_codegen.forest import Tree
from dozewood_codegen.model import Decision, Model

EPOCHS_A_TREE = 8000
"""Neighbouring epochs are nearly copies, so a tree gains little from more, and costs more."""
_ENOUGH_TREES = 8
"""With fewer, a leaner set of features and a larger forest may do better."""
_FEWEST_LEAVES = 4


@dataclass(frozen=True)
class Shape:
    """What a budget allows to vary. With fewer trees, a forest keeps its first ones."""

    features: tuple[str, ...]
    trees: int
    leaves: int


@dataclass(frozen=True)
class Examples:
    """One decision's share of a corpus: a row for each epoch with data."""

    values: NDArray[np.int16]
    targets: NDArray[np.int64]
    """An outcome's index, or -1 where the epoch has no label for this decision."""
    people: NDArray[np.str_]
    outcomes: int

    @classmethod
    def of(cls, task: Task, features: tuple[str, ...], outcomes: tuple[str, ...]) -> "Examples":
        corpus, rows = task.corpus, ~task.corpus.table.is_gap
        values = corpus.table.select(features).values
        return cls(values[rows], corpus.targets(outcomes)[rows], corpus.people[rows], len(outcomes))

    def labelled(self) -> "Examples":
        rows = self.targets >= 0
        return Examples(self.values[rows], self.targets[rows], self.people[rows], self.outcomes)

    @property
    def can_teach(self) -> bool:
        """A fold of a small data set may hold only one of the outcomes, or none."""
        return len(np.unique(self.targets[self.targets >= 0])) > 1

    def constant_tree(self) -> Tree:
        """A tree that always gives the outcome that is there."""
        winner = max(0, int(self.targets.max(initial=0)))
        return Tree.from_root(tuple(255 * (index == winner) for index in range(self.outcomes)))


@dataclass(frozen=True)
class CompactForest(Learner[Shape]):
    most_trees: int
    leaves: tuple[int, ...]
    """The sizes of tree that cross-validation chooses from, smallest first."""

    @abstractmethod
    def grow(self, examples: Examples, shape: Shape, seed: int) -> tuple[Tree, ...]:
        """One decision's trees."""

    def fit(self, task: Task, setting: Shape) -> Model:
        decisions = []
        for name, outcomes in task.recipe.hierarchy.items():
            examples = Examples.of(task, setting.features, outcomes)
            if examples.can_teach:
                trees = self.grow(examples, setting, task.seed)
            else:
                trees = (examples.constant_tree(),) * setting.trees
            decisions.append(Decision(name, outcomes, trees))
        return task.recipe.model(setting.features, tuple(decisions))

    def settings(self, task: Task) -> list[Shape]:
        """The largest shapes that a real build shows to fit."""
        shapes: list[Shape] = []
        for features in task.recipe.feature_sets:
            names = tuple(feature.name for feature in features)
            shapes += self._shapes_of(task, names)
            if any(shape.trees >= min(_ENOUGH_TREES, self.most_trees) for shape in shapes):
                break
        if not shapes:
            smallest = Shape(names, 1, _FEWEST_LEAVES)
            task.budget.require(self.fit(task, smallest))
            return [smallest]
        if extras := tuple(feature.name for feature in task.recipe.extra_features):
            shapes += self._shapes_of(task, names + extras)
        return shapes

    def _shapes_of(self, task: Task, features: tuple[str, ...]) -> list[Shape]:
        shapes = []
        for leaves in self.leaves:
            shape = Shape(features, self.most_trees, leaves)
            if task.budget.limits_size:
                shape = replace(shape, trees=_most_trees(self.fit(task, shape), task.budget))
            if shape.trees == 0:
                break
            shapes.append(shape)
        return shapes


def _most_trees(model: Model, budget: Budget) -> int:
    """How many of the model's first trees fit."""
    most = len(model.decisions[0].trees)
    too_large = budget.measure(model)
    if budget.allows(too_large):
        return most
    fitting = budget.measure(first_trees(model, 1))
    if not budget.allows(fitting):
        return 0
    fits, exceeds = 1, most
    while exceeds - fits > 1:
        # Flash grows nearly in a straight line with the trees. RAM grows in steps.
        fraction = 0.5
        if too_large.flash_bytes > budget.flash_bytes:
            room = budget.flash_bytes - fitting.flash_bytes
            fraction = room / (too_large.flash_bytes - fitting.flash_bytes)
        guess = fits + max(1, int(fraction * (exceeds - fits)))
        size = budget.measure(first_trees(model, guess))
        if budget.allows(size):
            fits, fitting = guess, size
        else:
            exceeds, too_large = guess, size
    return fits


def first_trees(model: Model, count: int) -> Model:
    decisions = tuple(replace(each, trees=each.trees[:count]) for each in model.decisions)
    return replace(model, decisions=decisions).without_unused_features()
