"""A forest as one table of bytes and one loop: the smallest form.

The template explains the layout.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from dozewood_codegen.forest import Node, Split, Tree
from dozewood_codegen.model import Decision
from dozewood_codegen.rendering import render

_MOST_NARROW_FEATURES = 64  # a feature's index shares its byte with two flags


@dataclass(frozen=True)
class _Row:
    """A split, and the bytes that follow it: its leaves, or the length of its left branch."""

    feature: int
    threshold: int
    leaf_left: bool
    leaf_right: bool
    tail: list[int]


def forest_code(decision: Decision, features: Sequence[str]) -> str:
    split_bytes = 3 if len(features) <= _MOST_NARROW_FEATURES else 4
    trees = [_rows(_root(tree), split_bytes) for tree in decision.trees]
    return render(
        "forests/packed.c.j2",
        decision=decision,
        features=features,
        split_bytes=split_bytes,
        trees=[(_length(rows, split_bytes), rows) for rows in trees],
    )


def _root(tree: Tree) -> Split:
    """A tree of one leaf gets a split that changes nothing."""
    root = tree.root()
    return root if isinstance(root, Split) else Split(0, 0, root, root)


def _rows(node: Node, split_bytes: int) -> list[_Row]:
    if not isinstance(node, Split):
        return []
    left, right = _rows(node.left, split_bytes), _rows(node.right, split_bytes)
    leaves = [child for child in (node.left, node.right) if not isinstance(child, Split)]
    # The last outcome has the rest of the vote.
    tail = [vote for leaf in leaves for vote in leaf[:-1]]
    if not leaves and len(left) > 1:
        tail = _length(left, split_bytes)
    return [_Row(node.feature, node.threshold, not left, not right, tail), *left, *right]


def _length(rows: list[_Row], split_bytes: int) -> list[int]:
    """The rows' bytes, as `dzw_read_length` reads them."""
    length = sum(split_bytes + len(row.tail) for row in rows)
    digits = [length & 0x7F]
    high = length >> 7
    while high:
        digits.insert(0, 0x80 | high & 0x3F)
        high >>= 6
    return digits
