"""The constants of the movement context, for the C templates and the NumPy reference alike."""

from dataclasses import dataclass
from typing import Literal

SIZE_PER_G = {"swing": 2048, "turn": 1600}
"""A second's *swing* is the length of its three axes' ranges. Its *turn* is the distance from its
mean to the mean of the second before."""

FADING_SHIFTS = {"2min": 2, "8min": 4, "32min": 6}
"""Each epoch, an average moves 1/2^shift of the way to that epoch's level."""


@dataclass(frozen=True)
class Tally:
    """Counts the seconds with a large swing or turn. Between the two sizes, a second counts in
    part, so that a little noise changes the count only a little."""

    name: str
    size: Literal["swing", "turn"]
    from_mg: int
    full_mg: int

    @property
    def start(self) -> int:
        return round(self.from_mg * SIZE_PER_G[self.size] / 1000)

    @property
    def span(self) -> int:
        return round(self.full_mg * SIZE_PER_G[self.size] / 1000) - self.start


TALLIES = (
    Tally("brisk", "swing", 400, 800),
    Tally("vigorous", "swing", 1000, 2000),
    Tally("turning", "turn", 150, 450),
)
