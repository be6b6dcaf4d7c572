"""Elman networks and LSTMs that run through a whole night, one step at a time."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from dozewood.features.voters import steps_of
from dozewood.training.learners.dense import Hidden
from dozewood.training.learners.sized import SizedLearner
from dozewood.training.learners.stopping import split_people
from dozewood.training.quantise_scores import fit_scaling, quantise_layer, z_scores
from dozewood.training.task import Task
from dozewood_codegen.model import Decision
from dozewood_codegen.network import Network

_MOST_STEPS = 1440
"""A longer run is learnt from in pieces, which bounds the memory for gradients."""


@dataclass(frozen=True)
class RecurrentNetwork(SizedLearner[Hidden]):
    kind: Literal["elman", "lstm"] = "lstm"
    step_epochs: int = 1
    package = "torch"

    def learn(self, task: Task, blank: Decision, size: Hidden) -> Decision:
        from dozewood.training.learners.sequences import fit_sequences

        corpus = task.corpus
        values = corpus.table.select(task.recipe.feature_names).values
        targets = corpus.targets(blank.outcomes)
        inputs = fit_scaling(values[targets >= 0])
        pieces = [
            piece
            for run in steps_of(corpus.table.is_gap, self.step_epochs)
            for piece in np.array_split(run, -(-len(run) // _MOST_STEPS))
        ]
        on_step = np.isin(np.arange(len(targets)), np.concatenate(pieces))
        if not (labelled := on_step & (targets >= 0)).any():
            return blank
        to_learn, to_judge = (
            [(z_scores(inputs, values[rows]), targets[rows]) for rows in pieces if own[rows].any()]
            for own in split_people(corpus.people, labelled, task.seed)
        )
        layers = fit_sequences(self.kind, size, len(blank.outcomes), to_learn, to_judge, task.seed)
        network = Network(inputs, tuple(map(quantise_layer, layers)), self.step_epochs)
        return replace(blank, trees=(), network=network)

    def smaller(self, size: Hidden) -> Hidden:
        return size.halved()

    def describe(self, setting: Hidden) -> str:
        name = {"elman": "Elman network", "lstm": "LSTM"}[self.kind]
        return f"{name}, {setting.layers} x {setting.units} hidden units"
