"""What makes a forest a boosted one: its votes are not a probability, but add up to a score.

So boosted trees are ordinary trees with 8-bit leaves, and every back end can write them.
"""

from dataclasses import dataclass

from dozewood_codegen.forest import WHOLE_VOTE
from dozewood_codegen.network import MOST_SUM

BOOSTING_SHIFT = 8


@dataclass(frozen=True)
class Boosting:
    """An outcome's score, in 1/1024, is (bias + gain * votes) >> 8. Scores then share out 255."""

    gain: int
    biases: tuple[int, ...]

    def suits(self, outcomes: int, trees: int) -> bool:
        """Whether it has a score for each outcome, and none can overflow."""
        if len(self.biases) != outcomes or self.gain < 1:
            return False
        return max(map(abs, self.biases)) + self.gain * WHOLE_VOTE * trees <= MOST_SUM
