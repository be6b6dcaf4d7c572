"""The model file: versioned JSON, checked against its own hash."""

import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

from dozewood_codegen.errors import InputError
from dozewood_codegen.features import EPOCH_S, needs_of
from dozewood_codegen.files import write_atomically
from dozewood_codegen.model import Decision, Model

FORMAT = "dozewood-model"
VERSION = 1
_MOST_BYTES = 256 * 2**20
_REMEDY = "Restore it from a copy, or make it again with `dozewood train`."


def save_model(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a model file. The same model always gives the same bytes."""
    write_atomically(Path(path), _lay_out(_document(model)) + "\n")


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read a model file, refusing one that is damaged or from a newer dozewood."""
    document = _read_json(Path(path))
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path}: this is not a dozewood model. Make one with `dozewood train`.")
    version = document.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{path}: the model file has version {version}, newer than the version {VERSION} "
            "that this dozewood reads. Upgrade dozewood."
        )
    try:
        return _model_from(document)
    except InputError as error:
        raise InputError(f"{path}: the model file is damaged: {error}. {_REMEDY}") from None


def _header(model: Model) -> dict[str, Any]:
    """What the file says for its readers' sake, though it follows from the rest."""
    return {
        "format": FORMAT,
        "version": VERSION,
        "hash": model.hash,
        "epoch_s": EPOCH_S,
        "working_rate_hz": needs_of(model.declared_features).rate_hz,
        "delay_s": model.delay_s,
        "features": [
            {
                "name": feature.name,
                "unit": feature.measure.unit,
                "scale": feature.measure.scale,
                "history_s": feature.history_epochs * EPOCH_S,
                "look_ahead_s": feature.ahead * EPOCH_S,
            }
            for feature in model.declared_features
        ],
    }


def _document(model: Model) -> dict[str, Any]:
    header = _header(model)
    features = header.pop("features")
    return header | {
        "recipe": model.recipe,
        "classes": model.classes,
        "card": model.card,
        "smoothing_epochs": model.smoothing_epochs,
        "nonwear": model.nonwear and asdict(model.nonwear),
        "features": features,
        "decisions": [
            {"name": each.name, "outcomes": each.outcomes, **_voter(each)}
            for each in model.decisions
        ],
    }


def _voter(decision: Decision) -> dict[str, Any]:
    if network := decision.network:
        inputs, layers = list(map(vars, network.inputs)), list(map(vars, network.layers))
        return {"network": {"step_epochs": network.step_epochs, "inputs": inputs, "layers": layers}}
    boosting = {"boosting": vars(decision.boosting)} if decision.boosting else {}
    return boosting | {"trees": list(map(vars, decision.trees))}


def _lay_out(value: Any, indent: str = "", in_list: bool = False) -> str:
    """Indented JSON, but with each feature, tree and layer on one line."""
    inner = indent + "  "
    if isinstance(value, dict) and value and (not in_list or "outcomes" in value):
        lines = [f"{json.dumps(str(key))}: {_lay_out(item, inner)}" for key, item in value.items()]
        opening, closing = "{}"
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        lines = [_lay_out(item, inner, in_list=True) for item in value]
        opening, closing = "[]"
    else:
        return json.dumps(value, separators=(",", ":"), allow_nan=False)
    return f"{opening}\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}{closing}"


def _read_json(path: Path) -> object:
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"{path}: cannot read the model ({error.strerror}). "
            "Give the path of a file that `dozewood train` wrote."
        ) from None
    if len(data) > _MOST_BYTES:
        raise InputError(f"{path}: over 256 MiB is too large for a model. Check the path.")
    try:
        return json.loads(data, parse_constant=_refuse_constant)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: the model file is damaged, or is not JSON ({error}). {_REMEDY}"
        ) from None


def _refuse_constant(name: str) -> None:
    """Python reads NaN and Infinity, but a model that held one could not be saved again."""
    raise ValueError(f"{name} is no number")


def _model_from(document: dict[str, Any]) -> Model:
    from pydantic import TypeAdapter, ValidationError

    try:
        names = [feature["name"] for feature in document["features"]]
    except (KeyError, TypeError):
        raise InputError("its list of features is malformed") from None
    try:
        text = json.dumps(document | {"features": names})
        model = TypeAdapter(Model).validate_json(text, strict=True)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        cause = first["msg"].removeprefix("Value error, ")
        raise InputError(f"{cause} (at {place})" if place else cause) from None
    for key, expected in _header(model).items():
        if document.get(key) != expected:
            raise InputError(f"its {key} does not agree with its content")
    return model
