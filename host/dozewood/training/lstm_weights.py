"""A model from the weights of a one-layer LSTM that was trained elsewhere."""

import os
import zlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from dozewood.features.engine import label_epochs
from dozewood.features.feed import make_feed
from dozewood.features.needs import sensors_of
from dozewood.features.table import FeatureTable, compute_features
from dozewood.features.voters import steps_of
from dozewood.recordings import ReadOptions, read
from dozewood.recordings.recording import Floats
from dozewood.training.quantise_scores import FloatLayer, fit_scaling, quantise_layer
from dozewood.training.recipe import SLEEP_WAKE, Recipe
from dozewood.training.recipes import find_recipe
from dozewood_codegen.declarations import NO_VALUE
from dozewood_codegen.errors import InputError, warn
from dozewood_codegen.features import needs_of
from dozewood_codegen.model import Decision, Model
from dozewood_codegen.network import MOST_UNITS, Network

KEYS = ("w_ih", "w_hh", "b_ih", "b_hh", "w_out", "b_out")
MINUTE_EPOCHS = 2
_DAY_MINUTES = 20 * 60
"""With less, a recording cannot hold both a night and a day."""
_MOST_BYTES = 2**24
_REMEDY = f"Save the arrays {', '.join(KEYS)} with numpy.savez, laid out as in PyTorch."

Weights = tuple[FloatLayer, FloatLayer]
"""The LSTM, and the layer that scores sleep."""


def quantise_lstm(
    weights: str | os.PathLike[str],
    recordings: Sequence[str | os.PathLike[str]],
    recipe: str,
    *,
    inputs: str | None = None,
    calibrate: bool = True,
    read_options: ReadOptions | None = None,
) -> Model:
    """The recordings fix each feature's mean and deviation. They need no labels."""
    path = Path(weights)
    layers = read_weights(path)
    chosen = _of_width(find_recipe(recipe, inputs=inputs), layers[0].weights.shape[1], path)
    tables = [_measure(each, chosen, calibrate, read_options) for each in recordings]
    minutes = sum(len(run) for table in tables for run in steps_of(table.is_gap, MINUTE_EPOCHS))
    if minutes < 2:
        raise InputError(f"{recordings[0]}: has under two minutes of data. Give whole days.")
    if minutes < _DAY_MINUTES:
        warn(
            f"the scaling rests on {minutes:,} minutes. It should see both night and day, "
            "or the model takes the one that it saw for an even mix of the two"
        )
    try:
        model, kept = model_of(layers, tables, chosen)
    except InputError:
        raise InputError(f"{path}: its weights are too large for 16 bits. {_REMEDY}") from None
    card = {
        "data": {"weights": path.name, "recordings": len(tables), "minutes": minutes},
        "learner": f"LSTM, 1 x {layers[1].weights.size} hidden units, trained outside dozewood",
        "scores": None,
        "float_labels_kept": round(kept, 4),
        "method": chosen.source,
        "limits": ["This is no medical device.", "dozewood has not scored these weights."],
    }
    return replace(model, card=card)


def _measure(
    path: str | os.PathLike[str], recipe: Recipe, calibrate: bool, options: ReadOptions | None
) -> FeatureTable:
    recording = read(path, options, needs_samples=needs_of(recipe.feature_sets[0]).samples)
    table = compute_features(make_feed(recording, calibrate), recipe.feature_names)
    if lacking := table.absent:
        raise InputError(
            f"{path}: has no {sensors_of(lacking)}, which the LSTM reads. Choose other --inputs."
        )
    return table


def model_of(layers: Weights, tables: list[FeatureTable], recipe: Recipe) -> tuple[Model, float]:
    """The model, and the share of these minutes in which it gives the label that floats give."""
    runs = [(table, rows) for table in tables for rows in steps_of(table.is_gap, MINUTE_EPOCHS)]
    values = np.concatenate([table.values[rows] for table, rows in runs])
    network = Network(fit_scaling(values), tuple(map(quantise_layer, layers)), MINUTE_EPOCHS)
    classes = SLEEP_WAKE["all"]
    decisions = (Decision("all", classes, network=network),)
    model = Model(recipe.name, recipe.feature_names, classes, decisions)

    known = np.ma.masked_equal(values, NO_VALUE)
    mean, deviation = known.mean(axis=0), known.std(axis=0, ddof=1)

    def is_asleep(minutes: NDArray[np.int16]) -> NDArray[np.bool_]:
        z_scores = (np.ma.masked_equal(minutes, NO_VALUE) - mean) / deviation
        return sleep_chances(layers, z_scores.filled(0)) >= 0.5

    labels = {table: label_epochs(model, table).labels for table in tables}
    same = [labels[table][rows] == is_asleep(table.values[rows]) for table, rows in runs]
    return model, float(np.concatenate(same).mean())


def sleep_chances(layers: Weights, z_scores: Floats) -> Floats:
    """The network in floating point, from rest, on a row for each minute."""
    lstm, last = layers
    outputs, cells = np.zeros((2, last.weights.size))
    scores = np.zeros(len(z_scores))
    for minute, sums in enumerate(z_scores @ lstm.weights.T + lstm.biases):
        admit, keep, fresh, show = np.split(sums + np.asarray(lstm.feedback) @ outputs, 4)
        cells = expit(keep) * cells + expit(admit) * np.tanh(fresh)
        outputs = expit(show) * np.tanh(cells)
        scores[minute] = (last.weights @ outputs + last.biases).item()
    return np.asarray(expit(scores))


def read_weights(path: Path) -> Weights:
    arrays = _read_arrays(path)
    for key in KEYS:
        if arrays[key].dtype.kind not in "fiu" or not np.isfinite(arrays[key]).all():
            raise InputError(f"{path}: {key} holds something other than numbers. {_REMEDY}")
    w_ih, w_hh, b_ih, b_hh, w_out, b_out = (arrays[key].astype(float) for key in KEYS)
    units = w_out.size
    found = (w_ih.shape[:-1], w_hh.shape, b_ih.shape, b_hh.shape, b_out.size)
    rows = (4 * units,)
    if not 1 <= units <= MOST_UNITS or found != (rows, (*rows, units), rows, rows, 1):
        shapes = ", ".join(f"{key} {arrays[key].shape}" for key in KEYS)
        raise InputError(
            f"{path}: these are not the shapes of a one-layer LSTM of up to {MOST_UNITS} units "
            f"with one output: {shapes}. {_REMEDY}"
        )
    return (
        FloatLayer("lstm", w_ih, b_ih + b_hh, w_hh),
        FloatLayer("linear", w_out.reshape(1, units), b_out.reshape(1)),
    )


def _read_arrays(path: Path) -> dict[str, np.ndarray]:
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(
            f"{path}: cannot read the weights ({error.strerror}). Give the path of an .npz file."
        ) from None
    try:
        with file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            if missing := [key for key in KEYS if key not in archive.files]:
                raise InputError(f"{path}: has no array {missing[0]}. {_REMEDY}")
            if archive.zip and sum(each.file_size for each in archive.zip.infolist()) > _MOST_BYTES:
                raise InputError(f"{path}: over 16 MiB is too much for a wearable. {_REMEDY}")
            return {key: np.asarray(archive[key]) for key in KEYS}
    except InputError:
        raise
    except (OSError, ValueError, EOFError, MemoryError, BadZipFile, zlib.error):
        raise InputError(
            f"{path}: this is damaged, or is not an .npz file of plain arrays. {_REMEDY}"
        ) from None


def _of_width(recipe: Recipe, width: int, path: Path) -> Recipe:
    """The first of the recipe's inputs that has so many features."""
    fitting = [name for name, features in recipe.inputs.items() if len(features) == width]
    if len(fitting) > 1:
        warn(
            f"{path}: its {width} inputs fit {', '.join(fitting[:-1])} and {fitting[-1]}, and "
            f"{fitting[0]} is used. Say which it learnt from with --inputs."
        )
    if fitting:
        return recipe.choose(inputs=fitting[0])
    offers = ", ".join(f"{name} has {len(features)}" for name, features in recipe.inputs.items())
    raise InputError(
        f"{path}: the LSTM takes {width} inputs, and of the {recipe.name} recipe's "
        f"{offers or 'none has as many'}. Choose another --recipe or --inputs."
    )
