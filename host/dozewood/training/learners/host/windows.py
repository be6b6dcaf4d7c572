"""The windowed networks in PyTorch: Adam, batches of 64, and a patience of three passes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from dozewood.features.table import unbroken_runs
from dozewood.recordings.recording import Floats
from dozewood.training.corpus import Corpus
from dozewood.training.learners.deep import descend, repeatable, scores_of
from dozewood.training.learners.host.classifier import Guess, balanced_draw
from dozewood.training.learners.stopping import best_pass, split_people
from dozewood.training.task import Task

if TYPE_CHECKING:
    from dozewood.training.learners.host.windowed import WindowedNetwork

_WINDOW_EPOCHS = 20
_BATCH = 64
_MOST_A_PASS = 8192
"""Neighbouring windows share 19 of their 20 epochs, so a pass need not see them all."""


class _LastStep(nn.Module):
    def __init__(self, width: int, shape: "WindowedNetwork", classes: int) -> None:
        super().__init__()
        ways = 2 if shape.kind == "biLSTM" else 1
        self.lstm = nn.LSTM(
            width, shape.units, shape.layers, batch_first=True, bidirectional=ways == 2
        )
        self.head = nn.Sequential(
            nn.Linear(ways * shape.units, shape.units), nn.ReLU(), nn.Linear(shape.units, classes)
        )

    def forward(self, windows: Tensor) -> Tensor:
        scores: Tensor = self.head(self.lstm(windows)[0][:, -1])
        return scores


class _Convolutions(nn.Module):
    def __init__(self, width: int, shape: "WindowedNetwork", classes: int) -> None:
        super().__init__()
        self.layers = nn.Sequential()
        for inputs in [width] + [shape.units] * (shape.layers - 1):
            self.layers += nn.Sequential(nn.Conv1d(inputs, shape.units, 3, padding=1), nn.ReLU())
        last = nn.Linear(shape.units * _WINDOW_EPOCHS, classes)
        self.layers += nn.Sequential(nn.Flatten(), nn.Dropout(0.5), last)

    def forward(self, windows: Tensor) -> Tensor:
        scores: Tensor = self.layers(windows.transpose(1, 2))
        return scores


def windows_of(
    values: Floats, is_gap: NDArray[np.bool_], rows: NDArray[np.int64], batch: int
) -> Iterator[Tensor]:
    """By row, epoch and feature. A window that would cross a gap repeats its first epoch."""
    earliest = np.arange(len(values))
    for run in unbroken_runs(is_gap):
        earliest[run] = run.start
    for first in range(0, len(rows), batch):
        ends = rows[first : first + batch, None]
        epochs = np.maximum(ends + np.arange(1 - _WINDOW_EPOCHS, 1), earliest[ends])
        yield torch.from_numpy(values[epochs]).float()


@dataclass(frozen=True)
class _Fitted:
    network: nn.Module

    def __call__(self, values: Floats, corpus: Corpus) -> Floats:
        windows = windows_of(values, corpus.table.is_gap, np.arange(len(values)), 512)
        with repeatable():
            return scores_of(self.network, windows).double().softmax(dim=1).numpy()


def fit_windows(
    shape: "WindowedNetwork", task: Task, values: Floats, targets: NDArray[np.int64]
) -> Guess:
    random, is_gap = np.random.default_rng(task.seed), task.corpus.table.is_gap
    to_learn, to_judge = split_people(task.corpus.people, targets >= 0, task.seed)

    def draw(own: NDArray[np.bool_]) -> NDArray[np.int64]:
        count = min(_MOST_A_PASS, int(own.sum()))
        if shape.balanced:
            return balanced_draw(np.where(own, targets, -1), count, random)
        return random.choice(np.flatnonzero(own), count, replace=False)

    judged, truth, loss = draw(to_judge), torch.from_numpy(targets), nn.CrossEntropyLoss()
    with repeatable(task.seed):
        make = _Convolutions if shape.kind == "CNN" else _LastStep
        network = make(values.shape[1], shape, len(task.recipe.classes))
        optimiser = torch.optim.Adam(network.parameters(), shape.learning_rate)

        def learn_and_judge() -> float:
            rows = draw(to_learn)
            windows = windows_of(values, is_gap, rows, _BATCH)
            descend(
                network,
                optimiser,
                zip(windows, torch.split(truth[rows], _BATCH), strict=True),
                loss,
            )
            scores = scores_of(network, windows_of(values, is_gap, judged, 512))
            return float(loss(scores, truth[judged]))

        return _Fitted(best_pass(network, learn_and_judge, most_passes=30, patience=3))
