"""A recipe: what a model sees, what it tells apart, and how it learns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from dozewood.recordings import Recording
from dozewood.recordings.recording import Floats
from dozewood_codegen.errors import InputError
from dozewood_codegen.features import EPOCH_S, FEATURES, Feature, read_later
from dozewood_codegen.model import Decision, Model, NonwearRule

if TYPE_CHECKING:
    from dozewood.training.task import Learner

Hierarchy = Mapping[str, tuple[str, ...]]
"""The outcomes of each decision. An outcome is a class, or the name of a later decision."""

SLEEP_WAKE: Hierarchy = {"all": ("wake", "sleep")}
FIVE_STAGES: Hierarchy = {"all": ("wake", "n1", "n2", "n3", "rem")}


@dataclass(frozen=True)
class Recipe:
    """Of `hierarchies` and of `learners`, the first is in use and the rest are options."""

    name: str
    feature_sets: tuple[tuple[Feature, ...], ...]
    """From the richest to the leanest. A tight budget moves down the list."""
    hierarchies: Mapping[str, Hierarchy]
    learners: Mapping[str, "Learner[Any]"]
    smoothing_epochs: int = 1
    extra_features: tuple[Feature, ...] = ()
    """These cost more, so they are added only if they clearly raise the score in training."""
    nonwear: NonwearRule | None = None
    folds: int = 5
    source: str | None = None
    float_features: Callable[[Recording, bool], tuple[tuple[str, ...], Floats]] | None = None
    """The paper's own features, with their names, of a recording that is calibrated or not."""

    @property
    def hierarchy(self) -> Hierarchy:
        return next(iter(self.hierarchies.values()))

    @property
    def learner(self) -> "Learner[Any]":
        return next(iter(self.learners.values()))

    @property
    def classes(self) -> tuple[str, ...]:
        outcomes = (name for names in self.hierarchy.values() for name in names)
        return tuple(name for name in outcomes if name not in self.hierarchy)

    @property
    def feature_names(self) -> tuple[str, ...]:
        """All that a model of this recipe may use."""
        rule = (FEATURES[self.nonwear.feature],) if self.nonwear else ()
        sets = (*self.feature_sets, self.extra_features, rule)
        return tuple(dict.fromkeys(feature.name for each in sets for feature in each))

    def choose(self, classes: str | None = None, learner: str | None = None) -> "Recipe":
        """The same, with other options in use."""
        return replace(
            self,
            hierarchies=self._put_first(self.hierarchies, classes, "--classes"),
            learners=self._put_first(self.learners, learner, "--learner"),
        )

    def _put_first(self, options: Mapping[str, Any], name: str | None, flag: str) -> dict[str, Any]:
        if name is not None and name not in options:
            raise InputError(
                f"the {self.name} recipe has no {flag} {name!r}. Choose from {', '.join(options)}."
            )
        return {name: options[name], **options} if name else dict(options)

    def within_delay(self, delay_s: float | None) -> "Recipe":
        """The same, looking no further ahead than this."""
        if delay_s is None:
            return self
        epochs = int(delay_s // EPOCH_S)
        sets = (_within(features, epochs) for features in self.feature_sets)
        return replace(
            self,
            feature_sets=tuple(dict.fromkeys(sets)),
            extra_features=_within(self.extra_features, epochs),
        )

    def model(self, features: tuple[str, ...], decisions: tuple[Decision, ...]) -> Model:
        """A model of this recipe, from decisions that index `features`."""
        if self.nonwear and self.nonwear.feature not in features:
            features += (self.nonwear.feature,)
        model = Model(
            self.name, features, self.classes, decisions, self.smoothing_epochs, self.nonwear
        )
        return model.without_unused_features()


def _within(features: tuple[Feature, ...], epochs: int) -> tuple[Feature, ...]:
    """What is merely read later is read sooner. Other look-ahead is left out."""
    return tuple(
        feature if feature.ahead <= epochs else read_later(feature.measure, epochs)
        for feature in features
        if feature.ahead <= epochs or feature.window == "later"
    )
