"""A recurrent network in PyTorch, trained as in Weitz et al. 2022."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn.utils.rnn import pad_sequence

from dozewood.recordings.recording import Floats
from dozewood.training.learners.deep import descend, repeatable, scores_of
from dozewood.training.learners.dense import Hidden
from dozewood.training.learners.stopping import best_pass
from dozewood.training.quantise_scores import FloatLayer

Run = tuple[Floats, NDArray[np.int64]]
"""Each step's inputs, and its outcome or -1."""

_BATCH = 8
_LEARNING_RATE = 0.7


class Recurrent(nn.Module):
    def __init__(self, kind: Literal["elman", "lstm"], width: int, size: Hidden, outcomes: int):
        super().__init__()
        self.kind = kind
        dropout = 0.5 if size.layers > 1 else 0.0
        make = nn.LSTM if kind == "lstm" else nn.RNN
        self.hidden = make(width, size.units, size.layers, dropout=dropout, batch_first=True)
        self.last = nn.Linear(size.units, outcomes - 1)

    def forward(self, inputs: Tensor) -> Tensor:
        """By run, outcome and step. The first outcome's score is 0."""
        return nn.functional.pad(self.last(self.hidden(inputs)[0]), (1, 0)).transpose(1, 2)

    def float_layers(self) -> list[FloatLayer]:
        own = {name: each.double().numpy() for name, each in self.state_dict().items()}
        hidden = [
            FloatLayer(
                self.kind,
                own[f"hidden.weight_ih_l{index}"],
                own[f"hidden.bias_ih_l{index}"] + own[f"hidden.bias_hh_l{index}"],
                own[f"hidden.weight_hh_l{index}"],
            )
            for index in range(self.hidden.num_layers)
        ]
        return [*hidden, FloatLayer("linear", own["last.weight"], own["last.bias"])]


def fit_sequences(
    kind: Literal["elman", "lstm"],
    size: Hidden,
    outcomes: int,
    to_learn: Sequence[Run],
    to_judge: Sequence[Run],
    seed: int,
) -> list[FloatLayer]:
    loss = nn.CrossEntropyLoss(ignore_index=-1)
    (inputs, targets), (unseen, truth) = _padded(to_learn), _padded(to_judge)
    with repeatable(seed):
        network = Recurrent(kind, inputs.shape[2], size, outcomes)
        optimiser = torch.optim.SGD(network.parameters(), _LEARNING_RATE)

        def learn_and_judge() -> float:
            batches = torch.randperm(len(inputs)).split(_BATCH)  # type: ignore[no-untyped-call]
            descend(network, optimiser, ((inputs[rows], targets[rows]) for rows in batches), loss)
            return float(loss(scores_of(network, [unseen]), truth))

        return best_pass(network, learn_and_judge, most_passes=200, patience=20).float_layers()


def _padded(runs: Sequence[Run]) -> tuple[Tensor, Tensor]:
    """Steps added at the end have no outcome, and cannot reach back to those before them."""
    inputs = [torch.from_numpy(values).float() for values, _ in runs]
    targets = [torch.from_numpy(outcomes) for _, outcomes in runs]
    return pad_sequence(inputs, True), pad_sequence(targets, True, padding_value=-1)
