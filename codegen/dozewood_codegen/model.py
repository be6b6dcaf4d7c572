"""The integer model: all that decides a label, and a card that describes it."""

import hashlib
import json
import re
from collections.abc import Callable
from dataclasses import astuple, dataclass, field, replace
from functools import cached_property
from typing import Any

from dozewood_codegen.boosting import Boosting
from dozewood_codegen.errors import InputError
from dozewood_codegen.features import EPOCH_S, Feature, look_up
from dozewood_codegen.forest import Tree
from dozewood_codegen.network import Network

MOST_CLASSES = 8
MOST_TREES = 65_535
MOST_SMOOTHING_EPOCHS = 240
_NAME = re.compile(r"[a-z][a-z0-9_]{0,15}")


@dataclass(frozen=True)
class Decision:
    """A vote among outcomes, each a class or the name of a later decision.

    The voter is a forest, a boosted forest or a network.
    """

    name: str
    outcomes: tuple[str, ...]
    trees: tuple[Tree, ...] = ()
    boosting: Boosting | None = None
    network: Network | None = None

    def __post_init__(self) -> None:
        for name in (self.name, *self.outcomes):
            if not _NAME.fullmatch(name) or name == "gap":
                raise InputError(
                    f"{name!r} cannot name a class; use up to 16 lower-case letters, digits "
                    "and underscores that start with a letter, and not 'gap'"
                )
        if self.network is None:
            self._check_forest()
        elif self.trees or self.boosting or self.network.outcomes != len(self.outcomes):
            raise InputError("a network votes without trees, and scores each outcome but the first")

    def _check_forest(self) -> None:
        if len(self.outcomes) < 2 or not 1 <= len(self.trees) <= MOST_TREES:
            raise InputError(f"a forest needs two or more outcomes and 1 to {MOST_TREES:,} trees")
        if any(len(leaf) != len(self.outcomes) for tree in self.trees for leaf in tree.leaves):
            raise InputError("a leaf does not have one vote for each outcome")
        if self.boosting and not self.boosting.suits(len(self.outcomes), len(self.trees)):
            raise InputError("a boosted forest's scores do not fit its outcomes or 32 bits")

    @property
    def voices(self) -> int:
        """How many times it shares out 255."""
        return 1 if self.network or self.boosting else len(self.trees)

    @property
    def used_features(self) -> set[int]:
        inputs = self.network.inputs if self.network else ()
        return {each.feature for each in inputs}.union(*(tree.feature for tree in self.trees))

    def renumbered(self, position: Callable[[int], int]) -> "Decision":
        """The same decision, once each feature has moved to its new position."""
        if self.network:
            inputs = (replace(each, feature=position(each.feature)) for each in self.network.inputs)
            return replace(self, network=replace(self.network, inputs=tuple(inputs)))
        trees = (replace(tree, feature=tuple(map(position, tree.feature))) for tree in self.trees)
        return replace(self, trees=tuple(trees))


@dataclass(frozen=True)
class Outcome:
    """One column of the votes."""

    name: str
    trees: int
    """The voices in its decision: a network or a boosted forest counts as one tree."""
    parent: int | None
    """The outcome that leads to this one's decision."""
    label: int | None
    """The class, unless another decision follows."""


@dataclass(frozen=True)
class NonwearRule:
    """An epoch is non-wear once `feature`, a count of still epochs, reaches `epochs`."""

    feature: str
    epochs: int


@dataclass(frozen=True, repr=False)
class Model:
    """A trained classifier, exactly as the firmware runs it."""

    recipe: str
    features: tuple[str, ...]
    classes: tuple[str, ...]
    decisions: tuple[Decision, ...]
    """One for a flat model. A hierarchy starts at the first."""
    smoothing_epochs: int = 1
    nonwear: NonwearRule | None = None
    card: dict[str, Any] = field(default_factory=dict, hash=False)
    """Data, citation, scores and limits. It changes neither a label nor the hash."""

    def __post_init__(self) -> None:
        count = len(self.declared_features)
        if count == 0 or len(set(self.features)) != count:
            raise InputError("a model needs at least one feature, and each only once")
        if not all(0 <= index < count for each in self.decisions for index in each.used_features):
            raise InputError("a tree or a network asks for a feature that the model does not list")
        if not 1 <= self.smoothing_epochs <= MOST_SMOOTHING_EPOCHS:
            raise InputError(f"smoothing must span 1 to {MOST_SMOOTHING_EPOCHS} epochs")
        rule = self.nonwear
        if rule and not (rule.feature in self.features and 0 < rule.epochs < 2**15):
            raise InputError("the non-wear rule needs a listed feature and 1 to 32,767 epochs")
        self._check_hierarchy()

    def _check_hierarchy(self) -> None:
        if not 2 <= len(self.classes) <= MOST_CLASSES:
            raise InputError(f"a model has 2 to {MOST_CLASSES} classes")
        reached: list[str] = []
        for position, decision in enumerate(self.decisions):
            if position and decision.name not in reached:
                raise InputError(f"no earlier decision leads to {decision.name!r}")
            reached += decision.outcomes
        expected = [*self.classes, *(decision.name for decision in self.decisions[1:])]
        if sorted(reached) != sorted(set(expected)) or len(reached) != len(expected):
            raise InputError("each class must be the outcome of exactly one decision")

    def __repr__(self) -> str:
        return f"<Model {self.hash}: {self.recipe!r}, {', '.join(self.classes)}>"

    @cached_property
    def declared_features(self) -> tuple[Feature, ...]:
        return look_up(self.features)

    @cached_property
    def outcomes(self) -> tuple[Outcome, ...]:
        names = [name for decision in self.decisions for name in decision.outcomes]
        return tuple(
            Outcome(
                name,
                trees=decision.voices,
                parent=names.index(decision.name) if position else None,
                label=self.classes.index(name) if name in self.classes else None,
            )
            for position, decision in enumerate(self.decisions)
            for name in decision.outcomes
        )

    @property
    def delay_epochs(self) -> int:
        """How many epochs after an epoch's end its label is known."""
        return max(feature.ahead for feature in self.declared_features)

    @property
    def delay_s(self) -> int:
        return self.delay_epochs * EPOCH_S

    @property
    def remembers(self) -> bool:
        """Whether a voter carries state from epoch to epoch."""
        return any(each.network and each.network.remembers for each in self.decisions)

    @property
    def history_epochs(self) -> int:
        """How many epochs must pass before the features have all the history that they use."""
        return max(feature.history_epochs for feature in self.declared_features)

    @cached_property
    def hash(self) -> str:
        """16 hexadecimal digits that change with anything that could change a label."""
        forests = [
            [each.name, each.outcomes]
            + [[tree.feature, tree.threshold, tree.left_splits, tree.leaves] for tree in each.trees]
            + [astuple(voter) for voter in (each.boosting, each.network) if voter]
            for each in self.decisions
        ]
        rule = self.nonwear and [self.nonwear.feature, self.nonwear.epochs]
        content = [self.features, self.classes, forests, self.smoothing_epochs, rule]
        return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]

    def without_unused_features(self) -> "Model":
        """The same labels, from an engine that computes only what it needs."""
        used = {index for each in self.decisions for index in each.used_features}
        if self.nonwear:
            used.add(self.features.index(self.nonwear.feature))
        return self.with_features(tuple(self.features[index] for index in sorted(used or {0})))

    def with_features(self, features: tuple[str, ...]) -> "Model":
        """The same decisions over another list of features, which holds all that they use."""
        if features == self.features:
            return self
        position = {name: index for index, name in enumerate(features)}
        decisions = (
            each.renumbered(lambda index: position[self.features[index]]) for each in self.decisions
        )
        return replace(self, features=features, decisions=tuple(decisions))
