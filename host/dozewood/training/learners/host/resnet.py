"""The residual network of the wrist paper's supplement, which learns from raw epochs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dozewood.features.feed import make_feed
from dozewood.features.frontend import FrontEnd
from dozewood.recordings.recording import Floats
from dozewood.training.corpus import Corpus
from dozewood.training.learners.host.classifier import Guess, HostLearner
from dozewood.training.task import Task
from dozewood_codegen.errors import InputError, recorded_warnings
from dozewood_codegen.features import EPOCH_TICKS

LIDS = "lids_mean"


@dataclass(frozen=True)
class ResidualNetwork(HostLearner):
    passes: int
    batches_a_pass: int
    package = "torch"
    reads_features = False

    def learn(self, task: Task, values: Floats, targets: NDArray[np.int64]) -> Guess:
        from dozewood.training.learners.host.residual import fit_residual

        if LIDS not in task.recipe.feature_names:
            raise InputError("the ResNet needs raw acceleration. Choose another --learner.")
        return fit_residual(self, task, values, targets)

    def describe(self, setting: None) -> str:
        return (
            f"ResNet on raw epochs with focal loss, {self.passes} passes of "
            f"{self.batches_a_pass} balanced batches"
        )


def raw_epochs(corpus: Corpus, calibrate: bool) -> NDArray[np.int16]:
    """The engine's ticks in 1/4096 g, by row, axis and tick. A gap's are 0."""
    ticks = np.zeros((len(corpus.stages), 3, EPOCH_TICKS), np.int16)
    for night, first in zip(*np.unique(corpus.night_of_row, return_index=True), strict=True):
        with recorded_warnings():  # these were shown when the night was first read
            for batch in FrontEnd(make_feed(corpus.nights[night].load()[0], calibrate)):
                start = first + batch.first_epoch
                ticks[start : start + len(batch.flags)] = batch.ticks.swapaxes(0, 1)
    return ticks
