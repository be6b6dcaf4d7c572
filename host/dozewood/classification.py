"""`classify`: the labels that the firmware would give, from the reference library."""

from typing import Any

from dozewood.epochs import Epochs
from dozewood.features.engine import run_engine
from dozewood.features.feed import make_feed
from dozewood.recordings import ReadOptions, read
from dozewood.shipped import ModelSource, resolve_model


def classify(
    recording: Any,
    model: ModelSource = None,
    *,
    calibrate: bool = True,
    read_options: ReadOptions | None = None,
) -> Epochs:
    """Label every 30 seconds of anything that `read` takes, by the shipped model or another."""
    resolved = resolve_model(model)
    return run_engine(resolved, make_feed(read(recording, read_options), calibrate))
