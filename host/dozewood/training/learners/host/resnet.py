"""The residual network of the wrist paper's supplement, which learns from raw epochs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dozewood.recordings.recording import Floats
from dozewood.training.learners.host.classifier import Guess, HostLearner
from dozewood.training.task import Task
from dozewood_codegen.errors import InputError

_LIDS = "lids_mean"


@dataclass(frozen=True)
class ResidualNetwork(HostLearner):
    passes: int
    batches_a_pass: int
    package = "torch"
    reads_features = False

    def learn(self, task: Task, values: Floats, targets: NDArray[np.int64]) -> Guess:
        from dozewood.training.learners.host.residual import fit_residual

        if _LIDS not in task.recipe.feature_names:
            raise InputError("the ResNet needs raw acceleration. Choose another --learner.")
        column = task.recipe.feature_names.index(_LIDS)
        return fit_residual(self, task, values, targets, column)

    def describe(self, setting: None) -> str:
        return (
            f"ResNet on raw epochs with focal loss, {self.passes} passes of "
            f"{self.batches_a_pass} balanced batches"
        )
