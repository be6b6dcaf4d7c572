"""One decision tree, on classes that SMOTE has evened out."""

from dataclasses import replace

from dozewood.training.learners.compact import Examples
from dozewood.training.learners.sized import SizedLearner
from dozewood.training.learners.smote import oversample_with_dropouts
from dozewood.training.quantise import quantise_trees
from dozewood.training.task import Task
from dozewood_codegen.model import Decision

_LEAST_LEAF_SHARE = 0.005
"""Neighbouring epochs are nearly copies, so a smaller leaf is one stretch of one night."""


class SingleTree(SizedLearner[int]):
    """Its size is its depth."""

    def learn(self, task: Task, blank: Decision, size: int) -> Decision:
        from sklearn.tree import DecisionTreeClassifier

        examples = Examples.of(task, task.recipe.feature_names, blank.outcomes)
        tree = DecisionTreeClassifier(
            max_depth=size, min_samples_leaf=_LEAST_LEAF_SHARE, random_state=task.seed
        ).fit(*oversample_with_dropouts(examples, task.seed))
        return replace(blank, trees=quantise_trees(tree, tree.classes_, examples.outcomes))

    def smaller(self, size: int) -> int:
        return max(1, size - 1)

    def describe(self, setting: int) -> str:
        return f"decision tree with SMOTE, up to {setting} deep"
