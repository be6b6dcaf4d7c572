"""Shows an integer tree to a converter as scikit-learn would, and tidies what comes back.

Both converters round or rescale probabilities and sum them in floating point. So they are given
trees whose leaves are *codes*, and our own integer code turns a code into votes.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dozewood_codegen.forest import Leaf, Split, Tree, walk
from dozewood_codegen.model import Decision


@dataclass(frozen=True)
class Palette:
    """A code for each distinct leaf of a forest."""

    codes: dict[Leaf, int]
    table: list[Leaf]
    """The leaves by code. Empty for two outcomes, where the code is the first one's vote."""

    @classmethod
    def of(cls, decision: Decision) -> "Palette":
        leaves = sorted({leaf for tree in decision.trees for leaf in tree.leaves})
        if len(decision.outcomes) == 2:
            return cls({leaf: leaf[0] for leaf in leaves}, [])
        return cls({leaf: code for code, leaf in enumerate(leaves)}, leaves)


@dataclass(frozen=True)
class TreeArrays:
    """The fields of `sklearn.tree._tree.Tree` that the converters read."""

    node_count: int
    children_left: NDArray[np.int64]
    children_right: NDArray[np.int64]
    feature: NDArray[np.int64]
    threshold: NDArray[np.float64]
    value: NDArray[np.float64]


def tree_arrays(tree: Tree, palette: Palette) -> TreeArrays:
    """The tree as a regression on the leaves' codes."""
    nodes = list(walk(tree.root()))
    left, right, feature = np.full((3, len(nodes)), -1)
    threshold, code = np.zeros((2, len(nodes)))
    left_splits = iter(tree.left_splits)
    for index, node in enumerate(nodes):
        if isinstance(node, Split):
            left[index], right[index] = index + 1, index + 2 + 2 * next(left_splits)
            feature[index], threshold[index] = node.feature, node.threshold
        else:
            code[index] = palette.codes[node]
    return TreeArrays(len(nodes), left, right, feature, threshold, code.reshape(-1, 1, 1))


def tidy(code: str, array: str, features: Sequence[str]) -> str:
    """Indent by the braces, and index `array` by the features' names."""
    lines, depth = [], 0
    for line in filter(None, map(str.strip, code.splitlines())):
        depth -= line.startswith("}")
        lines.append("    " * depth + line)
        depth += line.endswith("{")
    return re.sub(
        rf"\b{array}\[(\d+)\]",
        lambda match: f"{array}[DZW_FEATURE_{features[int(match[1])].upper()}]",
        "\n".join(lines),
    )
