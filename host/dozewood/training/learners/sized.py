"""What single trees, boosted trees and networks share: a size that halves until it fits."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Self

from dozewood.training.learners.compact import Examples
from dozewood.training.task import Learner, Setting, Task
from dozewood_codegen.model import Decision, Model


@dataclass(frozen=True)
class SizedLearner(Learner[Setting]):
    sizes: tuple[Setting, ...]
    grid: tuple[Setting, ...] = ()
    """The paper's search, simplest first."""

    @abstractmethod
    def learn(self, task: Task, blank: Decision, size: Setting) -> Decision:
        """A decision with the name and outcomes of `blank`, over all the recipe's features."""

    @abstractmethod
    def smaller(self, size: Setting) -> Setting:
        """The next size down, or the same where there is none."""

    def searching(self) -> Self:
        return replace(self, sizes=self.grid) if self.grid else super().searching()

    def fit(self, task: Task, setting: Setting) -> Model:
        features, decisions = task.recipe.feature_names, []
        for name, outcomes in task.recipe.hierarchy.items():
            examples = Examples.of(task, features, outcomes)
            blank = Decision(name, outcomes, (examples.constant_tree(),))
            decisions.append(self.learn(task, blank, setting) if examples.can_teach else blank)
        return task.recipe.model(features, tuple(decisions))

    def settings(self, task: Task) -> list[Setting]:
        """The sizes that a real build shows to fit. If none does, the first one shrinks."""
        if not task.budget.limits_size:
            return list(self.sizes)
        if fitting := [size for size in self.sizes if self._fits(task, size)]:
            return fitting
        size = self.sizes[0]
        while self.smaller(size) != size:
            size = self.smaller(size)
            if self._fits(task, size):
                return [size]
        task.budget.require(self.fit(task, size))
        return [size]

    def _fits(self, task: Task, size: Setting) -> bool:
        return task.budget.allows(task.budget.measure(self.fit(task, size)))
