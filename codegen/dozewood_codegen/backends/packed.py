"""A forest as tables and one loop: the smallest form."""

from collections.abc import Sequence

from dozewood_codegen.model import Decision
from dozewood_codegen.rendering import render


def forest_code(decision: Decision, features: Sequence[str]) -> str:
    trees = decision.trees
    return render(
        "forests/packed.c.j2",
        decision=decision,
        features=features,
        count_type="uint8_t" if max(len(tree.feature) for tree in trees) < 256 else "uint16_t",
        sizes=[len(tree.feature) for tree in trees],
        # The last outcome has the rest of the vote.
        leaves=[vote for tree in trees for leaf in tree.leaves for vote in leaf[:-1]],
    )
