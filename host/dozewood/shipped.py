"""The model that comes with dozewood."""

import os
from pathlib import Path

from dozewood_codegen.model import Model
from dozewood_codegen.model_file import load_model

SHIPPED_MODEL = Path(__file__).with_name("wrist.json")

ModelSource = Model | str | os.PathLike[str] | None


def resolve_model(model: ModelSource) -> Model:
    """A model as given, from its file, or else the shipped one."""
    if isinstance(model, Model):
        return model
    return load_model(SHIPPED_MODEL if model is None else model)
