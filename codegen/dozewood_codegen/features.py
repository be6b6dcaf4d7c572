"""Every feature, declared once. The generated C, the model file and the docs derive from this."""

import importlib
import pkgutil
from collections.abc import Iterable
from dataclasses import dataclass

from dozewood_codegen import signals
from dozewood_codegen.declarations import (
    EPOCH_S,
    EPOCH_TICKS,
    ONE_G,
    WORKING_RATE_HZ,
    Feature,
    Measure,
    Signal,
    read_later,
)
from dozewood_codegen.errors import InputError
from dozewood_codegen.signals.wrist import (
    MOST_LATER_EPOCHS,
    MOVEMENT_MEASURES,
    PAPER_FEATURES,
    STILL_EPOCHS,
)

__all__ = [
    "EPOCH_S",
    "EPOCH_TICKS",
    "FEATURES",
    "MODULES",
    "MOST_LATER_EPOCHS",
    "MOVEMENT_MEASURES",
    "ONE_G",
    "PAPER_FEATURES",
    "SIGNALS",
    "STILL_EPOCHS",
    "WORKING_RATE_HZ",
    "Feature",
    "Measure",
    "Needs",
    "look_up",
    "needs_of",
    "read_later",
    "signals_for",
]

MODULES = {
    found.name: importlib.import_module(f"{signals.__name__}.{found.name}")
    for found in pkgutil.iter_modules(signals.__path__)
}
FEATURES: dict[str, Feature] = {
    feature.name: feature for module in MODULES.values() for feature in module.FEATURES
}
SIGNALS: dict[str, Signal] = {
    signal.name: signal for module in MODULES.values() for signal in module.SIGNALS
}
"""In the order in which they are computed."""


@dataclass(frozen=True)
class Needs:
    """What an engine must be given for some features."""

    samples: bool
    """Whether it reads raw acceleration."""
    rate_hz: int
    """Its ticks a second."""
    inputs: tuple[tuple[str, ...], ...]
    """Each is a further input, followed by those that can stand in for it."""


def look_up(names: Iterable[str]) -> tuple[Feature, ...]:
    try:
        return tuple(FEATURES[name] for name in names)
    except KeyError as error:
        raise InputError(
            f"there is no feature called {error.args[0]!r}; "
            "the names are the columns that `dozewood features` writes"
        ) from None


def signals_for(features: Iterable[Feature]) -> list[str]:
    """The signals that must run for these features."""
    measured = {feature.measure.signal for feature in features}
    needed = measured.union(*(SIGNALS[signal].reads for signal in measured))
    return [signal for signal in SIGNALS if signal in needed]


def needs_of(features: Iterable[Feature]) -> Needs:
    running = [SIGNALS[name] for name in signals_for(features)]
    rates = {signal.rate_hz: signal.name for signal in running if not signal.inputs}
    if len(rates) > 1:
        both = " and ".join(f"{name} at {rate_hz} Hz" for rate_hz, name in rates.items())
        raise InputError(f"an engine works at one rate, and these features need {both}")
    inputs = ((name, *signal.stand_ins) for signal in running for name in signal.inputs)
    return Needs(bool(rates), next(iter(rates), WORKING_RATE_HZ), tuple(dict.fromkeys(inputs)))
