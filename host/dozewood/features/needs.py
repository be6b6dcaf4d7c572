"""Read a recording for a model, and refuse one that lacks what the model needs."""

from collections.abc import Iterable
from typing import Any

from dozewood.features.feed import Feed, check_usable, make_feed
from dozewood.features.table import FeatureTable
from dozewood.recordings import ReadOptions, Recording, read
from dozewood_codegen.errors import InputError, warn
from dozewood_codegen.features import SIGNALS, look_up, needs_of
from dozewood_codegen.inputs import INPUTS
from dozewood_codegen.model import Model


def read_for(model: Model, source: Any, options: ReadOptions | None = None) -> Recording:
    """As `read`, but a model that reads no raw acceleration takes a file that has none."""
    return read(source, options, needs_samples=needs_of(model.declared_features).samples)


def feed_for(model: Model, recording: Recording, calibrate: bool = True) -> Feed:
    """What this model's engine is given."""
    needs = needs_of(model.declared_features)
    if needs.samples:
        check_usable(recording)
    feed = make_feed(recording, calibrate and needs.samples)
    for either in needs.inputs:
        if feed.readings and feed.readings().heard(*either).any():
            continue
        lacking = f"{recording.name}: has no {' or '.join(INPUTS[name].meaning for name in either)}"
        # Many files count seconds, and the clock is no sensor: it only adds to what the others say.
        if either == ("clock",) and (needs.samples or len(needs.inputs) > 1):
            warn(f"{lacking}, which the model learnt to use. {_remedy('clock')}.")
        else:
            raise InputError(
                f"{lacking}, which the model needs. {_remedy(either[0])}, or train a model "
                "without it, by --inputs."
            )
    return feed if needs.samples else feed.without_samples()


def check_sensed(name: str, table: FeatureTable) -> None:
    """Refuse features of further inputs alone, where no sensor gave a reading."""
    needs = needs_of(look_up(table.names))
    if needs.samples or not table.is_gap.all():
        return
    is_clock = all(either == ("clock",) for either in needs.inputs)
    sensors = "further sensor, and a clock makes no epoch" if is_clock else sensors_of(table.names)
    raise InputError(f"{name}: has no {sensors}. Choose another --recipe or --inputs.")


def sensors_of(features: Iterable[str]) -> str:
    """In words, what a recording lacks if it gives none of these features."""
    signals = [SIGNALS[feature.measure.signal] for feature in look_up(features)]
    alone = {signal.inputs[0] for signal in signals if len(signal.inputs) == 1}
    words = []
    for signal in signals:
        if not signal.inputs:
            words.append("raw acceleration")
        elif len(signal.inputs) == 1 or not alone.intersection(signal.inputs):
            words.append(INPUTS[signal.inputs[0]].meaning)
    return " or ".join(dict.fromkeys(words))


def _remedy(name: str) -> str:
    if name == "clock":
        return "Give its times as dates, like 2024-01-31 22:30:00"
    ending = {"beat_interval": "rr", "counts_2": "counts", "counts_3": "counts"}.get(name, name)
    return f"Add a column {name}, or put it in a file beside this one that ends in _{ending}.csv"
