"""The whole engine in NumPy: what the firmware must equal, bit for bit."""

from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from dozewood.epochs import FLAG_EDGE, FLAG_STILL, FLAG_WARMUP, LABEL_GAP, LABEL_NONWEAR, Epochs
from dozewood.features.feed import Feed
from dozewood.features.fixed import Integers, divide_nearest
from dozewood.features.table import FeatureTable, compute_features, unbroken_runs, window_sums
from dozewood.features.voters import decision_votes
from dozewood_codegen.forest import WHOLE_VOTE
from dozewood_codegen.model import Model


def run_engine(model: Model, feed: Feed) -> Epochs:
    return label_epochs(model, compute_features(feed, model.features), feed.start)


def label_epochs(model: Model, table: FeatureTable, start: datetime | None = None) -> Epochs:
    """Vote, smooth and decide. The table may hold more features than the model uses."""
    features = table.select(model.features).values
    votes = vote(model, features, table.is_gap)
    votes[table.is_gap] = 0
    labels = np.full(len(features), LABEL_GAP, np.uint8)
    probabilities = np.zeros((len(features), len(model.classes)), np.uint8)
    flags = table.flags.copy()
    for run in unbroken_runs(table.is_gap):
        labels[run], probabilities[run] = _decide(model, votes[run])
        flags[run][: model.history_epochs] |= FLAG_WARMUP
        flags[run][::-1][: model.delay_epochs] |= FLAG_EDGE
    if model.nonwear:
        still_epochs = features[:, model.features.index(model.nonwear.feature)]
        flags[still_epochs > 0] |= FLAG_STILL
        labels[still_epochs >= model.nonwear.epochs] = LABEL_NONWEAR
    return Epochs(
        model.classes, start, labels, flags, probabilities, votes.astype(np.uint32), features
    )


def vote(
    model: Model, features: NDArray[np.int16], is_gap: NDArray[np.bool_] | None = None
) -> Integers:
    """For each row, the votes for each of the model's outcomes. Rows are epochs in order."""
    gaps = np.zeros(len(features), bool) if is_gap is None else is_gap
    return np.hstack([decision_votes(decision, features, gaps) for decision in model.decisions])


def _decide(model: Model, votes: Integers) -> tuple[Integers, Integers]:
    """The labels and class probabilities of one unbroken run."""
    outcomes = model.outcomes
    shares = divide_nearest(votes, np.array([outcome.trees for outcome in outcomes]))
    sums, counts = window_sums(shares, 1 - model.smoothing_epochs, 0)
    probabilities = divide_nearest(sums, counts[:, None])
    chosen = np.zeros(len(votes), np.int64)
    for parent in dict.fromkeys(outcome.parent for outcome in outcomes):
        rivals = np.flatnonzero([outcome.parent == parent for outcome in outcomes])
        winner = rivals[sums[:, rivals].argmax(axis=1)]
        if parent is None:
            chosen = winner
        else:
            chosen = np.where(chosen == parent, winner, chosen)
            both = probabilities[:, rivals] * probabilities[:, [parent]]
            probabilities[:, rivals] = divide_nearest(both, WHOLE_VOTE)
    names = [outcome.name for outcome in outcomes]
    columns = np.array([names.index(name) for name in model.classes])
    return (chosen[:, None] == columns).argmax(axis=1), probabilities[:, columns]
