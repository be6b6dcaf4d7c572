"""The ResNet in PyTorch, with batch renormalisation, a limit on norms, and focal loss."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from dozewood.features.feed import make_feed
from dozewood.features.frontend import FrontEnd
from dozewood.recordings.recording import Floats
from dozewood.training.corpus import Corpus
from dozewood.training.learners.deep import descend, repeatable, scores_of
from dozewood.training.learners.host.augmentation import augment
from dozewood.training.learners.host.classifier import Guess, balanced_draw
from dozewood.training.learners.stopping import best_pass, split_people
from dozewood.training.task import Task
from dozewood_codegen.errors import recorded_warnings
from dozewood_codegen.features import EPOCH_TICKS, ONE_G

if TYPE_CHECKING:
    from dozewood.training.learners.host.resnet import ResidualNetwork

_BATCH = 64
_JUDGED_EPOCHS = 2048
_SLOPE = 0.1
_FOCUS = 2.0
_MOST_NORM = 3.0
_TYPICAL_ENMO_G = 0.05


def focal_loss(scores: Tensor, targets: Tensor) -> Tensor:
    """Cross-entropy that counts an epoch for less the surer the network rightly is."""
    surprise = nn.functional.cross_entropy(scores, targets, reduction="none")
    return ((1 - torch.exp(-surprise)) ** _FOCUS * surprise).mean()


class Renormalisation(nn.BatchNorm1d):
    """Ioffe 2017: batch normalisation, corrected towards the running mean and deviation."""

    freedom = 0.0
    """At 0 it corrects nothing. At 1, by up to a factor of 2 and 4 deviations."""
    running_mean: Tensor
    running_var: Tensor

    def forward(self, values: Tensor) -> Tensor:
        if not self.training:
            return super().forward(values)
        with torch.no_grad():
            mean = values.mean(dim=(0, 2))
            variance = (values - mean[:, None]).square().mean(dim=(0, 2))
            deviation, most = (self.running_var + self.eps).sqrt(), 1 + self.freedom
            ratio = ((variance + self.eps).sqrt() / deviation).clamp(1 / most, most)
            shift = ((mean - self.running_mean) / deviation).clamp(
                -4 * self.freedom, 4 * self.freedom
            )
        weight, bias = self.weight * ratio, self.bias + self.weight * shift
        return nn.functional.batch_norm(
            values, self.running_mean, self.running_var, weight, bias, training=True, eps=self.eps
        )


def _convolution(inputs: int, outputs: int, span: int, stride: int = 1) -> list[nn.Module]:
    convolution = nn.Conv1d(inputs, outputs, span, stride, span // 2, bias=False)
    return [convolution, Renormalisation(outputs)]


class _Block(nn.Module):
    def __init__(self, stride: int) -> None:
        super().__init__()
        self.path = nn.Sequential(
            *_convolution(32, 16, 3, stride),
            nn.LeakyReLU(_SLOPE),
            *_convolution(16, 16, 3),
            nn.LeakyReLU(_SLOPE),
            *_convolution(16, 32, 3),
        )
        self.shortcut = nn.Sequential(*(_convolution(32, 32, 1, stride) if stride > 1 else []))

    def forward(self, values: Tensor) -> Tensor:
        return nn.functional.leaky_relu(self.path(values) + self.shortcut(values), _SLOPE)


def _network(classes: int) -> nn.Module:
    network = nn.Sequential(
        *_convolution(6, 32, 7, stride=2),
        nn.LeakyReLU(_SLOPE),
        _Block(stride=2),
        _Block(stride=1),
        _Block(stride=1),
        nn.AdaptiveMaxPool1d(1),
        nn.Flatten(),
        nn.Linear(32, 32),
        nn.LeakyReLU(_SLOPE),
        nn.Dropout(0.2),
        nn.Linear(32, classes),
    )
    for weights in _weights(network):
        nn.init.xavier_uniform_(weights)
    return network


def _weights(network: nn.Module) -> list[Tensor]:
    return [each for each in network.parameters() if each.dim() > 1]


def _raw_epochs(corpus: Corpus, calibrate: bool) -> NDArray[np.int16]:
    """The engine's ticks in 1/4096 g, by row, axis and tick. A gap's are 0."""
    ticks = np.zeros((len(corpus.stages), 3, EPOCH_TICKS), np.int16)
    for night, first in zip(*np.unique(corpus.night_of_row, return_index=True), strict=True):
        with recorded_warnings():  # these were shown when the night was first read
            for batch in FrontEnd(make_feed(corpus.nights[night].load()[0], calibrate)):
                start = first + batch.first_epoch
                ticks[start : start + len(batch.flags)] = batch.ticks.swapaxes(0, 1)
    return ticks


def _channels(epochs_g: Floats, lids: Floats) -> Tensor:
    """x, y, z, ENMO, the angle of z and LIDS, each of about unit size."""
    x, y, z = torch.from_numpy(epochs_g).float().unbind(dim=1)
    flat = torch.hypot(x, y)
    enmo = (torch.hypot(flat, z) - 1).clamp(min=0) / _TYPICAL_ENMO_G
    slow = torch.from_numpy(lids).float()[:, None].expand_as(x)
    return torch.stack([x, y, z, enmo, torch.atan2(z, flat), slow], dim=1)


def _batches(ticks: NDArray[np.int16], lids: Floats) -> Iterator[Tensor]:
    for first in range(0, len(ticks), _BATCH):
        yield _channels(ticks[first : first + _BATCH] / ONE_G, lids[first : first + _BATCH])


@dataclass(frozen=True)
class _Fitted:
    network: nn.Module
    lids_column: int
    calibrate: bool

    def __call__(self, values: Floats, corpus: Corpus) -> Floats:
        batches = _batches(_raw_epochs(corpus, self.calibrate), values[:, self.lids_column])
        with repeatable():
            return scores_of(self.network, batches).double().softmax(dim=1).numpy()


def fit_residual(
    size: "ResidualNetwork",
    task: Task,
    values: Floats,
    targets: NDArray[np.int64],
    lids_column: int,
) -> Guess:
    random = np.random.default_rng(task.seed)
    ticks, lids = _raw_epochs(task.corpus, task.calibrate), values[:, lids_column]
    to_learn, to_judge = split_people(task.corpus.people, targets >= 0, task.seed)
    count = min(_JUDGED_EPOCHS, int(to_judge.sum()))
    judged = balanced_draw(np.where(to_judge, targets, -1), count, random)
    truth, passes = torch.from_numpy(targets), iter(range(size.passes))

    def augmented(network: nn.Module) -> Iterator[tuple[Tensor, Tensor]]:
        drawn = balanced_draw(np.where(to_learn, targets, -1), size.batches_a_pass * _BATCH, random)
        for rows in drawn.reshape(-1, _BATCH):
            yield _channels(augment(ticks[rows] / ONE_G, random), lids[rows]), truth[rows]
            for weights in _weights(network):
                weights.data.renorm_(2, 0, _MOST_NORM)

    with repeatable(task.seed):
        network = _network(len(task.recipe.classes))
        optimiser = torch.optim.Adam(network.parameters())

        def learn_and_judge() -> float:
            freedom = min(next(passes) / 2, 1)
            for layer in network.modules():
                if isinstance(layer, Renormalisation):
                    layer.freedom = freedom
            descend(network, optimiser, augmented(network), focal_loss)
            scores = scores_of(network, _batches(ticks[judged], lids[judged]))
            return float(focal_loss(scores, truth[judged]))

        best = best_pass(network, learn_and_judge, size.passes, patience=size.passes)
    return _Fitted(best, lids_column, task.calibrate)
