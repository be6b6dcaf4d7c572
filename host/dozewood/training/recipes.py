"""Recipes: what a model sees, what it tells apart, and how it learns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from dozewood.features.paper import Floats, paper_features
from dozewood.recordings import Recording
from dozewood_codegen.errors import InputError
from dozewood_codegen.features import EPOCH_S, PAPER_FEATURES, Feature

Hierarchy = Mapping[str, tuple[str, ...]]
"""The outcomes of each decision. An outcome is a class, or the name of a later decision."""

SLEEP_WAKE: Hierarchy = {"all": ("wake", "sleep")}


@dataclass(frozen=True)
class Recipe:
    name: str
    feature_sets: tuple[tuple[Feature, ...], ...]
    """From the richest to the leanest. A tight budget moves down the list."""
    smoothing_epochs: int
    hierarchy: Hierarchy
    most_trees: int
    leaves: tuple[int, ...]
    """The sizes of tree that cross-validation chooses from, smallest first."""
    source: str | None = None
    float_features: Callable[[Recording, bool], tuple[tuple[str, ...], Floats]] | None = None
    """The paper's own features, with their names, of a recording that is calibrated or not."""

    @property
    def classes(self) -> tuple[str, ...]:
        outcomes = (name for names in self.hierarchy.values() for name in names)
        return tuple(name for name in outcomes if name not in self.hierarchy)

    @property
    def feature_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(feature.name for each in self.feature_sets for feature in each))

    def within_delay(self, delay_s: float | None) -> "Recipe":
        """The same, without the features that look further ahead."""
        if delay_s is None:
            return self
        sets = (
            tuple(feature for feature in each if feature.ahead * EPOCH_S <= delay_s)
            for each in self.feature_sets
        )
        return replace(self, feature_sets=tuple(dict.fromkeys(sets)))


def _of_signals(*signals: str, buffered: bool) -> tuple[Feature, ...]:
    return tuple(
        feature
        for feature in PAPER_FEATURES
        if feature.measure.signal in signals and (buffered or not feature.measure.buffered)
    )


_SUNDARARAJAN = Recipe(
    name="sundararajan2021",
    feature_sets=(
        PAPER_FEATURES,
        _of_signals("anglez", buffered=True) + _of_signals("enmo", "lids", buffered=False),
        _of_signals("enmo", "anglez", "lids", buffered=False),
        _of_signals("enmo", "anglez", buffered=False),
        _of_signals("enmo", buffered=False),
    ),
    smoothing_epochs=10,
    hierarchy=SLEEP_WAKE,
    most_trees=32,
    leaves=(16, 64),
    source="Sundararajan et al., Scientific Reports 11:24, 2021, doi:10.1038/s41598-020-79217-x",
    float_features=paper_features,
)

RECIPES = {recipe.name: recipe for recipe in (_SUNDARARAJAN, replace(_SUNDARARAJAN, name="wrist"))}


def find_recipe(name: str) -> Recipe:
    if name not in RECIPES:
        raise InputError(f"there is no recipe {name!r}. Choose from {', '.join(sorted(RECIPES))}.")
    return RECIPES[name]
