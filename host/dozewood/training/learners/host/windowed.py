"""Networks that label an epoch from the features of the ten minutes that end with it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from dozewood.recordings.recording import Floats
from dozewood.training.learners.host.classifier import Guess, HostLearner
from dozewood.training.task import Task


@dataclass(frozen=True)
class WindowedNetwork(HostLearner):
    kind: Literal["CNN", "LSTM", "biLSTM"]
    layers: int
    units: int
    learning_rate: float = 1e-3
    balanced: bool = False
    """Whether each class is drawn as often as another."""
    package = "torch"

    def learn(self, task: Task, values: Floats, targets: NDArray[np.int64]) -> Guess:
        from dozewood.training.learners.host.windows import fit_windows

        return fit_windows(self, task, values, targets)

    def describe(self, setting: None) -> str:
        return f"{self.kind} over ten minutes of features, {self.layers} x {self.units} units"
