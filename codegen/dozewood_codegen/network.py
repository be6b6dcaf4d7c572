"""A neural network in integers: dense and recurrent layers over scaled features.

Every value between layers is 16 bits in 1/1024, so it spans -32 to 32. A layer's weights are 16
bits too, and a layer is refused unless its sums fit 32 bits whatever the values.
"""

from dataclasses import dataclass
from typing import Literal

from dozewood_codegen.errors import InputError

ONE = 1024
MOST_VALUE = 32_767
MOST_SUM = 2**31 - 1
MOST_UNITS = 256
MOST_LAYERS = 8
LEAST_SHIFT, MOST_SHIFT = 2, 20  # after 2, a score can be doubled or taken from another

Matrix = tuple[tuple[int, ...], ...]
Kind = Literal["linear", "relu", "elman", "lstm"]


@dataclass(frozen=True)
class Input:
    """A feature as a z-score: (feature - centre) * gain >> shift, saturated. NO_VALUE gives 0."""

    feature: int
    centre: int
    gain: int
    shift: int

    def __post_init__(self) -> None:
        fits = abs(self.centre) <= MOST_VALUE and 0 <= self.gain <= MOST_VALUE
        if not (fits and 0 <= self.shift <= MOST_SHIFT):
            raise InputError("a network's scaling of a feature is out of range")


@dataclass(frozen=True)
class Layer:
    """Each row gives (bias + weights . inputs + feedback . last outputs) >> shift.

    An LSTM has four rows a unit: all its input gates, then the forget, cell and output gates.
    """

    kind: Kind
    shift: int
    biases: tuple[int, ...]
    weights: Matrix
    feedback: Matrix = ()

    def __post_init__(self) -> None:
        rows = len(self.biases)
        if not 1 <= self.units <= MOST_UNITS or not LEAST_SHIFT <= self.shift <= MOST_SHIFT:
            raise InputError(
                f"a layer has 1 to {MOST_UNITS} units and a shift of {LEAST_SHIFT} to {MOST_SHIFT}"
            )
        if (
            len(self.weights) != rows
            or {len(row) for row in self.weights} != {self.width}
            or [len(row) for row in self.feedback] != [self.units] * rows * self.is_recurrent
            or (self.kind == "lstm" and rows % 4)
        ):
            raise InputError("a layer's tables differ in length")
        for index, bias in enumerate(self.biases):
            row = self.weights[index] + (self.feedback[index] if self.feedback else ())
            sizes = [abs(weight) for weight in row]
            if max(sizes, default=0) > MOST_VALUE or abs(bias) + sum(sizes) * MOST_VALUE > MOST_SUM:
                raise InputError("a layer's weights could overflow 32 bits")

    @property
    def is_recurrent(self) -> bool:
        return self.kind in ("elman", "lstm")

    @property
    def units(self) -> int:
        return len(self.biases) // (4 if self.kind == "lstm" else 1)

    @property
    def width(self) -> int:
        """How many inputs it takes."""
        return len(self.weights[0])


@dataclass(frozen=True)
class Network:
    """The last layer scores each outcome but the first, whose score is 0."""

    inputs: tuple[Input, ...]
    layers: tuple[Layer, ...]
    step_epochs: int = 1
    """It runs on the first of so many epochs, counted from the last gap. All get those votes."""

    def __post_init__(self) -> None:
        if not self.inputs or not 1 <= len(self.layers) <= MOST_LAYERS:
            raise InputError(f"a network needs an input and 1 to {MOST_LAYERS} layers")
        *hidden, last = self.layers
        if last.kind != "linear" or any(layer.kind == "linear" for layer in hidden):
            raise InputError("a network's last layer, and no other, must be linear")
        widths = [len(self.inputs), *(layer.units for layer in hidden)]
        if widths != [layer.width for layer in self.layers]:
            raise InputError("a network's layers do not join up")
        if not 1 <= self.step_epochs <= 255:
            raise InputError("a network's step must span 1 to 255 epochs")

    @property
    def outcomes(self) -> int:
        return self.layers[-1].units + 1

    @property
    def remembers(self) -> bool:
        """Whether its votes depend on earlier epochs. A gap makes it forget."""
        return self.step_epochs > 1 or any(layer.is_recurrent for layer in self.layers)
