"""A forest in integers."""

from collections.abc import Iterator
from dataclasses import dataclass

from dozewood_codegen.errors import InputError

WHOLE_VOTE = 255
MOST_DEPTH = 100  # C99 promises 127 levels of nested blocks
MOST_SPLITS = 65_535
LEAST_THRESHOLD, MOST_THRESHOLD = -32_768, 32_766  # both sides of a split hold a 16-bit value


@dataclass(frozen=True)
class Split:
    """A value at or below the threshold goes left."""

    feature: int
    threshold: int
    left: "Node"
    right: "Node"


Leaf = tuple[int, ...]
"""One tree's vote: 255, shared out among the outcomes."""

Node = Split | Leaf


@dataclass(frozen=True)
class Tree:
    """Splits in pre-order and leaves from left to right, which is how the model file holds them."""

    feature: tuple[int, ...]
    threshold: tuple[int, ...]
    left_splits: tuple[int, ...]
    """How many splits lie to the left of each split, below it."""
    leaves: tuple[Leaf, ...]

    def __post_init__(self) -> None:
        count = len(self.feature)
        if not count == len(self.threshold) == len(self.left_splits) == len(self.leaves) - 1:
            raise InputError("a tree's tables differ in length")
        if count > MOST_SPLITS:
            raise InputError(f"a tree has more than {MOST_SPLITS:,} splits")
        if not all(LEAST_THRESHOLD <= value <= MOST_THRESHOLD for value in self.threshold):
            raise InputError("a threshold does not fit 16 bits")
        if not all(sum(leaf) == WHOLE_VOTE and min(leaf) >= 0 for leaf in self.leaves):
            raise InputError(f"a leaf's votes do not share out {WHOLE_VOTE}")
        self.root()

    @classmethod
    def from_root(cls, root: Node) -> "Tree":
        nodes = list(walk(root))
        splits = [node for node in nodes if isinstance(node, Split)]
        return cls(
            feature=tuple(split.feature for split in splits),
            threshold=tuple(split.threshold for split in splits),
            left_splits=tuple(sum(1 for _ in walk(split.left)) // 2 for split in splits),
            leaves=tuple(node for node in nodes if not isinstance(node, Split)),
        )

    def root(self) -> Node:
        """The same tree as linked nodes."""
        return self._node(split=0, leaf=0, splits=len(self.feature), depth=0)

    def _node(self, split: int, leaf: int, splits: int, depth: int) -> Node:
        if splits == 0:
            return self.leaves[leaf]
        left = self.left_splits[split]
        if not 0 <= left < splits:
            raise InputError("a tree's branches do not join up")
        if depth == MOST_DEPTH:
            raise InputError(f"a tree is more than {MOST_DEPTH} levels deep")
        return Split(
            self.feature[split],
            self.threshold[split],
            self._node(split + 1, leaf, left, depth + 1),
            self._node(split + 1 + left, leaf + 1 + left, splits - 1 - left, depth + 1),
        )


def walk(root: Node) -> Iterator[Node]:
    """Every node, in pre-order."""
    stack = [root]
    while stack:
        node = stack.pop()
        yield node
        if isinstance(node, Split):
            stack += [node.right, node.left]
