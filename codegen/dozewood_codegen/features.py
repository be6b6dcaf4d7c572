"""Every feature, declared once. The generated C, the model file and the docs derive from this.

A *signal* follows the ticks. At the end of each epoch it gives its *measures*. A *feature* is one
measure of the epoch being labelled, or a window over that measure in the epochs around it.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from dozewood_codegen.errors import InputError
from dozewood_codegen.movement import FADING_SHIFTS, TALLIES

EPOCH_S = 30
WORKING_RATE_HZ = 25
EPOCH_TICKS = EPOCH_S * WORKING_RATE_HZ
ONE_G = 4096


@dataclass(frozen=True)
class Measure:
    """One 16-bit integer for each epoch: the value in `unit`, times `scale`."""

    name: str
    signal: str
    unit: str
    scale: int
    meaning: str
    memory_epochs: int = 0
    """How many earlier epochs the signal itself draws on."""
    buffered: bool = False
    """Whether it needs all the epoch's values in RAM at once."""


@dataclass(frozen=True)
class Feature:
    """A measure, seen through a window of `behind` earlier and `ahead` later epochs."""

    name: str
    measure: Measure
    window: Literal["now", "change_from", "change_to", "later"] = "now"
    behind: int = 0
    ahead: int = 0

    @property
    def history_epochs(self) -> int:
        return self.behind + self.measure.memory_epochs


def read_later(measure: Measure, epochs: int) -> Feature:
    """The measure as it stands so many epochs later, or at the last epoch before a gap."""
    if epochs == 0:
        return Feature(measure.name, measure)
    return Feature(f"{measure.name}_at{epochs * EPOCH_S}", measure, "later", ahead=epochs)


def _statistics(signal: str, unit: str, scale: int, memory: int = 0) -> Iterator[Feature]:
    """The twelve statistics of Sundararajan et al. 2021, named and ordered as in their code."""
    mean = Measure(f"{signal}_mean", signal, unit, scale, "mean", memory)
    yield Feature(mean.name, mean)
    for statistic, its_unit, its_scale, meaning in (
        ("std", unit, scale, "standard deviation"),
        ("range", unit, scale, "greatest less least"),
        ("mad", unit, scale, "mean distance from the mean"),
        ("entropy20", "nat", 4096, "entropy in 20 bins"),
        ("entropy200", "nat", 4096, "entropy in 200 bins"),
    ):
        name = f"{signal}_{statistic}"
        buffered = name != "lids_range"
        yield Feature(name, Measure(name, signal, its_unit, its_scale, meaning, memory, buffered))
    for epochs in (1, 2, 4):
        yield Feature(f"{signal}_prev{epochs * EPOCH_S}diff", mean, "change_from", behind=epochs)
        yield Feature(f"{signal}_next{epochs * EPOCH_S}diff", mean, "change_to", ahead=epochs)


PAPER_FEATURES = (
    *_statistics("enmo", "g", ONE_G),
    *_statistics("anglez", "degree", 128),
    *_statistics("lids", "LIDS", 256, memory=80),
)

MOVEMENT_MEASURES = tuple(
    Measure(
        f"{tally.name}_{fading}",
        "movement",
        "root bit",
        4096,
        f"seconds with a {tally.size} of {tally.from_mg} to {tally.full_mg} mg or more",
        memory_epochs=2**shift - 1,
    )
    for tally in TALLIES
    for fading, shift in FADING_SHIFTS.items()
)
MOST_LATER_EPOCHS = 4

STILL_EPOCHS = Feature(
    "still_epochs", Measure("still_epochs", "movement", "epoch", 1, "time without any movement")
)

FEATURES = {
    feature.name: feature
    for feature in (
        *PAPER_FEATURES,
        *(
            read_later(measure, epochs)
            for measure in MOVEMENT_MEASURES
            for epochs in range(MOST_LATER_EPOCHS + 1)
        ),
        STILL_EPOCHS,
    )
}

SIGNALS: dict[str, tuple[str, ...]] = {"enmo": (), "anglez": (), "lids": ("enmo",), "movement": ()}
"""Each signal and the signals that it reads, in the order in which they are computed."""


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
    needed = measured.union(*(SIGNALS[signal] for signal in measured))
    return [signal for signal in SIGNALS if signal in needed]
