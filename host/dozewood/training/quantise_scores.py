"""From fitted networks and boosted trees, whose outputs are scores, to their integer forms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dozewood.features.voters import scale
from dozewood.recordings.recording import Floats
from dozewood.training.quantise import quantise_tree
from dozewood_codegen.boosting import BOOSTING_SHIFT, Boosting
from dozewood_codegen.declarations import NO_VALUE
from dozewood_codegen.errors import InputError
from dozewood_codegen.forest import WHOLE_VOTE, Tree
from dozewood_codegen.network import (
    LEAST_SHIFT,
    MOST_SHIFT,
    MOST_SUM,
    MOST_VALUE,
    ONE,
    Input,
    Kind,
    Layer,
    Matrix,
)


@dataclass(frozen=True)
class FloatLayer:
    """A row of weights for each sum, as PyTorch holds them."""

    kind: Kind
    weights: Floats
    biases: Floats
    feedback: Floats | None = None


def fit_scaling(values: NDArray[np.int16]) -> tuple[Input, ...]:
    """For each column, its z-score among these rows. One that never varies becomes 0."""
    inputs = []
    for feature, column in enumerate(values.T):
        known = column[column != NO_VALUE]
        if len(known) == 0 or known.min() == known.max():
            inputs.append(Input(feature, centre=0, gain=0, shift=0))
            continue
        gain = min(ONE / known.std(ddof=1), MOST_VALUE)
        shift = min(math.floor(math.log2(MOST_VALUE / gain)), MOST_SHIFT)
        inputs.append(Input(feature, round(known.mean()), round(gain * 2**shift), shift))
    return tuple(inputs)


def z_scores(inputs: Sequence[Input], values: NDArray[np.int16]) -> Floats:
    """Exactly what the device's first layer will see, so that training sees the same."""
    return scale(inputs, values) / ONE


def against_first(weights: Floats, biases: Floats) -> FloatLayer:
    """A last layer, from one that scores every outcome. Only the scores' differences matter."""
    return FloatLayer("linear", weights[1:] - weights[0], biases[1:] - biases[0])


def quantise_layer(layer: FloatLayer) -> Layer:
    """With the finest weights at which no sum can overflow."""
    width = layer.weights.shape[1]
    both = layer.weights if layer.feedback is None else np.hstack([layer.weights, layer.feedback])
    for shift in range(MOST_SHIFT, LEAST_SHIFT - 1, -1):
        weights = np.rint(both.astype(float) * 2**shift)
        # The device shifts without rounding, so the half is added here.
        biases = np.rint((layer.biases.astype(float) * ONE + 0.5) * 2**shift)
        most_sum = (np.abs(weights).sum(axis=1) * MOST_VALUE + np.abs(biases)).max()
        if np.abs(weights).max() <= MOST_VALUE and most_sum <= MOST_SUM:
            feedback = () if layer.feedback is None else _matrix(weights[:, width:])
            whole_biases = tuple(map(int, biases))
            return Layer(layer.kind, shift, whole_biases, _matrix(weights[:, :width]), feedback)
    raise InputError(
        "a layer's weights are too large for 16 bits, or are not numbers. "
        "Train it again with another seed."
    )


def _matrix(weights: Floats) -> Matrix:
    return tuple(map(tuple, weights.astype(int).tolist()))


def quantise_boosted(
    trees: Sequence[tuple[Any, Floats]], base: Floats
) -> tuple[tuple[Tree, ...], Boosting]:
    """From trees laid out as scikit-learn's `tree_`, each with its nodes' score for each outcome.

    A constant may be added to all the scores of a leaf, and moved from all the leaves of a tree to
    the base. That makes every leaf's scores positive with one sum, which is then scaled to 255.
    """
    lifted = []
    for tree, scores in trees:
        centred = scores - scores.mean(axis=1, keepdims=True)
        least = centred[tree.children_left < 0].min(axis=0)
        lifted.append((tree, centred - least, -least.sum()))
        base = base + least
    unit = ONE << BOOSTING_SHIFT
    gain = max(1, math.ceil(max(total for _, _, total in lifted) * unit / WHOLE_VOTE))
    whole = gain * WHOLE_VOTE / unit
    quantised = tuple(
        quantise_tree(tree, np.maximum(scores + (whole - total) / len(base), 0))
        for tree, scores, total in lifted
    )
    return quantised, Boosting(gain, tuple(round(each * unit) for each in base - base.mean()))
