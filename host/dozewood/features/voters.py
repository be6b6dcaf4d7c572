"""The votes of forests, boosted forests and networks, as the firmware counts them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dozewood.features.fixed import Integers
from dozewood.features.table import unbroken_runs
from dozewood_codegen.boosting import BOOSTING_SHIFT
from dozewood_codegen.declarations import NO_VALUE
from dozewood_codegen.forest import WHOLE_VOTE, Split
from dozewood_codegen.model import Decision
from dozewood_codegen.network import MOST_VALUE, ONE, Input, Layer, Network

_SURE = 1 << 15
_LOGISTIC = np.rint(_SURE / (1 + np.exp(-np.arange(98) / 8))).astype(np.int64)
_MOST_CELL = 1 << 24


def decision_votes(
    decision: Decision, features: NDArray[np.int16], is_gap: NDArray[np.bool_]
) -> Integers:
    if decision.network:
        return _network_votes(decision.network, features, is_gap)
    votes = _forest_votes(decision, features)
    if boosting := decision.boosting:
        return softmax((np.array(boosting.biases) + boosting.gain * votes) >> BOOSTING_SHIFT)
    return votes


def _forest_votes(decision: Decision, features: NDArray[np.int16]) -> Integers:
    columns = np.ascontiguousarray(features.T)
    votes = np.zeros((len(features), len(decision.outcomes)), np.int64)
    reached = [(tree.root(), np.arange(len(features))) for tree in decision.trees]
    while reached:
        node, rows = reached.pop()
        if not isinstance(node, Split):
            votes[rows] += node
        elif len(rows):
            goes_left = columns[node.feature][rows] <= node.threshold
            reached += [(node.left, rows[goes_left]), (node.right, rows[~goes_left])]
    return votes


def logistic(scores: Integers) -> Integers:
    """From 1/1024 to 1/32768. It is exactly 0 or 1 from 12 on."""
    entry, between = np.divmod(np.minimum(np.abs(scores), 12 * ONE), 128)
    upper: Integers = _LOGISTIC[entry] + ((_LOGISTIC[entry + 1] - _LOGISTIC[entry]) * between >> 7)
    return np.where(scores < 0, _SURE - upper, upper)


def softmax(scores: Integers) -> Integers:
    """Each row shares out 255. What rounding down leaves over goes to the best score."""
    chances = logistic(scores - scores.max(axis=1, keepdims=True))
    odds = chances * _SURE // (_SURE - chances)
    votes: Integers = odds * WHOLE_VOTE // odds.sum(axis=1, keepdims=True)
    votes[np.arange(len(votes)), scores.argmax(axis=1)] += WHOLE_VOTE - votes.sum(axis=1)
    return votes


def scale(inputs: Sequence[Input], features: NDArray[np.int16]) -> Integers:
    """What a network's first layer sees."""
    column, centre, gain, shift = np.array([list(vars(each).values()) for each in inputs]).T
    values = features[:, column]
    scaled = ((values - centre) * gain >> shift).clip(-MOST_VALUE, MOST_VALUE)
    return np.where(values == NO_VALUE, 0, scaled)


def steps_of(is_gap: NDArray[np.bool_], step_epochs: int) -> list[Integers]:
    """For each unbroken run, the rows on which a network runs."""
    return [np.arange(run.start, run.stop, step_epochs) for run in unbroken_runs(is_gap)]


def _network_votes(
    network: Network, features: NDArray[np.int16], is_gap: NDArray[np.bool_]
) -> Integers:
    runs = steps_of(is_gap, network.step_epochs)
    if not runs:
        return np.zeros((len(features), network.outcomes), np.int64)
    rows, lengths = np.concatenate(runs), np.array([len(run) for run in runs])
    values = scale(network.inputs, features[rows])
    for layer in network.layers:
        sums = _weigh(values, np.array(layer.weights, float)) + layer.biases
        if layer.is_recurrent:
            values = _recur(layer, sums, lengths)
        elif layer.kind == "relu":
            values = (sums >> layer.shift).clip(0, MOST_VALUE)
        else:
            values = sums >> layer.shift
    last_step = np.searchsorted(rows, np.arange(len(features)), side="right") - 1
    return softmax(np.insert(values, 0, 0, axis=1))[last_step]


def _weigh(values: Integers, weights: NDArray[np.float64]) -> Integers:
    """NumPy multiplies doubles far faster than integers, and below 2^53 they are exact."""
    sums: Integers = (values.astype(float) @ weights.T).astype(np.int64)
    return sums


def _recur(layer: Layer, sums: Integers, lengths: Integers) -> Integers:
    """The outputs of a recurrent layer. All runs take each step together."""
    firsts = np.cumsum(lengths) - lengths
    feedback = np.array(layer.feedback, float)
    outputs = np.zeros((len(sums), layer.units), np.int64)
    last, cells = np.zeros((2, len(lengths), layer.units), np.int64)
    for step in range(lengths.max()):
        going = lengths > step
        firsts, lengths, last, cells = firsts[going], lengths[going], last[going], cells[going]
        scores = (sums[firsts + step] + _weigh(last, feedback)) >> layer.shift
        if layer.kind == "elman":
            last = _tanh(scores)
        else:
            admit, keep, _, show = np.hsplit(logistic(scores), 4)
            fresh = _tanh(np.hsplit(scores, 4)[2])
            cells = (_gate(cells, keep) + _gate(fresh, admit)).clip(-_MOST_CELL, _MOST_CELL)
            last = _gate(_tanh(cells), show)
        outputs[firsts + step] = last
    return outputs


def _tanh(scores: Integers) -> Integers:
    return ((logistic(2 * scores) + 8) >> 4) - ONE


def _gate(values: Integers, gates: Integers) -> Integers:
    return (values * gates + _SURE // 2) >> 15
