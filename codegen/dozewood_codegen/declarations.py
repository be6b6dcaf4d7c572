"""The terms in which features are declared.

A *signal* follows the ticks, or further inputs. At the end of each epoch it gives its *measures*.
A *feature* is one measure of the epoch being labelled, or a window over that measure in the epochs
around it.
"""

from dataclasses import dataclass
from typing import Literal

EPOCH_S = 30
WORKING_RATE_HZ = 25
"""Ticks a second, unless a model's signals ask for 100."""
EPOCH_TICKS = EPOCH_S * WORKING_RATE_HZ
ONE_G = 4096
NO_VALUE = -32_768
"""A measure whose sensor is absent, or has dropped out."""


@dataclass(frozen=True)
class Signal:
    """Its C is in templates/signals/<name>.j2, and its NumPy in dozewood.features.signals."""

    name: str
    rate_hz: Literal[25, 100] = 25
    """The rate of the ticks that it follows, unless it has `inputs`."""
    inputs: tuple[str, ...] = ()
    """The further inputs that it needs, all of them."""
    stand_ins: tuple[str, ...] = ()
    """Inputs that serve in their place."""
    reads: tuple[str, ...] = ()
    """Signals declared before it, whose C must run for its own."""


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
    window: Literal["now", "change_from", "change_to", "later", "earlier"] = "now"
    """The two changes are for a measure that always has a value."""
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


def read_earlier(measure: Measure, epochs: int) -> Feature:
    """The measure as it stood so many epochs earlier, or at the first epoch after a gap."""
    return Feature(f"{measure.name}_ago{epochs * EPOCH_S}", measure, "earlier", behind=epochs)
