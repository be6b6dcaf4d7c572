"""What an engine can be given besides acceleration. dozewood.h has the same list."""

from dataclasses import dataclass

MOST_READINGS = 128
"""Of one input in one epoch. The engine refuses the rest."""


@dataclass(frozen=True)
class Input:
    """A reading is an integer from `least` to `most`: the value in `unit`, times `scale`."""

    name: str
    meaning: str
    unit: str
    scale: int
    least: int
    most: int


INPUTS = {
    each.name: each
    for each in (
        Input("beat_interval", "beat intervals", "s", 1000, 250, 2500),
        Input("heart_rate", "heart rate", "bpm", 100, 2000, 25_000),
        Input("temperature", "skin temperature", "°C", 100, -2000, 6000),
        Input("proximal_temperature", "proximal skin temperature", "°C", 100, -2000, 6000),
        Input("counts", "activity counts", "count", 1, 0, 65_535),
        Input("counts_2", "activity counts of a second axis", "count", 1, 0, 65_535),
        Input("counts_3", "activity counts of a third axis", "count", 1, 0, 65_535),
        Input("clock", "date and time of day", "s", 1, 0, 7 * 86_400 - 1),
    )
}
KINDS = {name: kind for kind, name in enumerate(INPUTS)}
"""Each input's number in C and on the wire."""
COUNTED = ("counts", "counts_2", "counts_3")
"""These add up over time. The others are levels or events."""
