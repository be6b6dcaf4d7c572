"""`classify`: the labels that the firmware would give, or those of a published rule."""

from typing import Any

from dozewood.epochs import Epochs
from dozewood.features.engine import run_engine
from dozewood.features.needs import feed_for, read_for
from dozewood.recordings import ReadOptions, read
from dozewood.shipped import ModelSource, resolve_model
from dozewood_codegen.errors import InputError


def classify(
    recording: Any,
    model: ModelSource = None,
    *,
    method: str | None = None,
    calibrate: bool = True,
    read_options: ReadOptions | None = None,
) -> Epochs:
    """Label every 30 seconds of anything that `read` takes, by the shipped model or another.

    With `method`, a published rule such as "vanhees" labels them in place of a model.
    """
    if method is not None:
        from dozewood.heuristics import run_method

        check_method(method, model)
        return run_method(method, read(recording, read_options), calibrate)
    resolved = resolve_model(model)
    return run_engine(
        resolved, feed_for(resolved, read_for(resolved, recording, read_options), calibrate)
    )


def check_method(method: str, model: ModelSource) -> None:
    """Refuse a wrong choice before any recording is read."""
    from dozewood.heuristics import find_method

    find_method(method)
    if model is not None:
        raise InputError("--method and --model each choose the classifier. Give only one.")
