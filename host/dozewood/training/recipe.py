"""A recipe: what a model sees, what it tells apart, and how it learns."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from typing import TYPE_CHECKING, Any

from dozewood.recordings import Recording
from dozewood.recordings.recording import Floats
from dozewood_codegen.errors import InputError
from dozewood_codegen.features import EPOCH_S, FEATURES, Feature, read_later
from dozewood_codegen.model import Decision, Model, NonwearRule

if TYPE_CHECKING:
    from dozewood.training.task import Learner

Features = tuple[Feature, ...]
Hierarchy = Mapping[str, tuple[str, ...]]
"""The outcomes of each decision. An outcome is a class, or the name of a later decision."""

SLEEP_WAKE: Hierarchy = {"all": ("wake", "sleep")}
FIVE_STAGES: Hierarchy = {"all": ("wake", "n1", "n2", "n3", "rem")}


@dataclass(frozen=True)
class Recipe:
    """Of `hierarchies`, `learners` and `inputs`, the first is in use and the rest are options.

    Where a data set lacks the labels or the signals of the first, the next that it has is used.
    """

    name: str
    feature_sets: tuple[Features, ...]
    """From the richest to the leanest. A tight budget moves down the list."""
    hierarchies: Mapping[str, Hierarchy]
    learners: Mapping[str, "Learner[Any]"]
    smoothing_epochs: int = 1
    extra_features: Features = ()
    """These cost more, so they are added only if they clearly raise the score in training."""
    nonwear: NonwearRule | None = None
    inputs: Mapping[str, Features] = field(default_factory=dict)
    """Sets of features by name, such as those of one sensor. The first is `feature_sets[0]`."""
    label_rules: tuple[str, ...] = ()
    """How the hypnograms are tidied, for training and for scoring. See `relabelling.RULES`."""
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

    @property
    def least_delay_s(self) -> int:
        """The shortest delay that leaves it any feature."""
        return EPOCH_S * next(n for n in count() if _within(self.feature_sets[0], n))

    def choose(
        self, classes: str | None = None, learner: str | None = None, inputs: str | None = None
    ) -> "Recipe":
        """The same, with these options in use and their rivals gone."""
        chosen = replace(
            self,
            hierarchies=self._only(self.hierarchies, classes, "--classes"),
            learners=self._only(self.learners, learner, "--learner"),
            inputs=self._only(self.inputs, inputs, "--inputs"),
        )
        return chosen if inputs is None else replace(chosen, feature_sets=(self.inputs[inputs],))

    def _only(self, options: Mapping[str, Any], name: str | None, flag: str) -> Mapping[str, Any]:
        if name is None:
            return options
        if name not in options:
            remedy = f"Choose from {', '.join(options)}." if options else f"Leave out {flag}."
            raise InputError(f"the {self.name} recipe has no {flag} {name!r}. {remedy}")
        return {name: options[name]}

    def without(self, names: Collection[str]) -> "Recipe":
        """The same, less these features."""
        return self._with_features(lambda own: tuple(f for f in own if f.name not in names))

    def within_delay(self, delay_s: float | None) -> "Recipe":
        """The same, looking no further ahead than this."""
        if delay_s is None:
            return self
        if delay_s < self.least_delay_s:
            raise InputError(
                f"no feature of the {self.name} recipe is known so soon. "
                f"Give --delay {self.least_delay_s} or more."
            )
        return self._with_features(lambda own: _within(own, int(delay_s // EPOCH_S)))

    def _with_features(self, change: Callable[[Features], Features]) -> "Recipe":
        """A set that is left empty goes."""
        inputs = {name: change(own) for name, own in self.inputs.items()}
        return replace(
            self,
            feature_sets=tuple(filter(None, dict.fromkeys(map(change, self.feature_sets)))),
            extra_features=change(self.extra_features),
            inputs={name: own for name, own in inputs.items() if own},
        )

    def model(self, features: tuple[str, ...], decisions: tuple[Decision, ...]) -> Model:
        """A model of this recipe, from decisions that index `features`."""
        if self.nonwear and self.nonwear.feature not in features:
            features += (self.nonwear.feature,)
        model = Model(
            self.name, features, self.classes, decisions, self.smoothing_epochs, self.nonwear
        )
        return model.without_unused_features()


def _within(features: Features, epochs: int) -> Features:
    """What is merely read later is read sooner. Other look-ahead is left out."""
    sooner = (
        feature if feature.ahead <= epochs else read_later(feature.measure, epochs)
        for feature in features
        if feature.ahead <= epochs or feature.window == "later"
    )
    return tuple(dict.fromkeys(each for each in sooner if each.name in FEATURES))
