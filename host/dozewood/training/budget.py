"""Finds the shapes of forest that fit a budget, by building them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from dozewood.training.learner import Shape
from dozewood.training.recipes import Recipe
from dozewood_codegen.backends import check_backend
from dozewood_codegen.errors import BudgetError, InputError
from dozewood_codegen.measure import EngineSize, measure_engine
from dozewood_codegen.model import Model
from dozewood_codegen.toolchain import check_toolchain

KB = 1024
_ENOUGH_TREES = 8
"""With fewer, a leaner set of features and a larger forest may do better."""
_FEWEST_LEAVES = 4


@dataclass(frozen=True)
class Budget:
    """Limits on the engine, and the build that they hold for."""

    flash_kb: float | None
    ram_kb: float | None
    delay_s: float | None
    target: str
    backend: str
    compiler: str

    def __post_init__(self) -> None:
        check_toolchain(self.target, self.compiler)
        check_backend(self.backend)
        for option, limit in (
            ("flash", self.flash_kb),
            ("ram", self.ram_kb),
            ("delay", self.delay_s),
        ):
            if limit is not None and not 0 <= limit < math.inf:
                raise InputError(f"--{option} {limit:g} is no budget. The smallest value is 0.")

    def measure(self, model: Model) -> EngineSize:
        return measure_engine(model, self.target, self.backend, self.compiler)

    def allows(self, size: EngineSize) -> bool:
        return size.flash_bytes <= _bytes(self.flash_kb) and size.ram_bytes <= _bytes(self.ram_kb)


def _bytes(kilobytes: float | None) -> float:
    return math.inf if kilobytes is None else kilobytes * KB


def shapes_within(budget: Budget, recipe: Recipe, fit: Callable[[Shape], Model]) -> list[Shape]:
    """The shapes worth comparing. Only sizes decide here, never scores."""
    shapes: list[Shape] = []
    for features in recipe.feature_sets:
        names = tuple(feature.name for feature in features)
        for leaves in recipe.leaves:
            largest = Shape(names, recipe.most_trees, leaves)
            trees = _most_trees(fit(largest), budget)
            if trees == 0:
                break
            shapes.append(replace(largest, trees=trees))
        if any(shape.trees >= min(_ENOUGH_TREES, recipe.most_trees) for shape in shapes):
            break
    if shapes:
        return shapes
    smallest = Shape(names, 1, _FEWEST_LEAVES)
    size = budget.measure(fit(smallest))
    if not budget.allows(size):
        raise BudgetError(_refusal(budget, recipe, size))
    return [smallest]


def _most_trees(model: Model, budget: Budget) -> int:
    """How many of the model's first trees fit."""
    most = len(model.decisions[0].trees)
    if budget.flash_kb is None and budget.ram_kb is None:
        return most
    too_large = budget.measure(model)
    if budget.allows(too_large):
        return most
    fitting = budget.measure(_first_trees(model, 1))
    if not budget.allows(fitting):
        return 0
    fits, exceeds = 1, most
    while exceeds - fits > 1:
        # Flash grows nearly in a straight line with the trees. RAM grows in steps.
        fraction = 0.5
        if too_large.flash_bytes > _bytes(budget.flash_kb):
            room = _bytes(budget.flash_kb) - fitting.flash_bytes
            fraction = room / (too_large.flash_bytes - fitting.flash_bytes)
        guess = fits + max(1, int(fraction * (exceeds - fits)))
        size = budget.measure(_first_trees(model, guess))
        if budget.allows(size):
            fits, fitting = guess, size
        else:
            exceeds, too_large = guess, size
    return fits


def _first_trees(model: Model, count: int) -> Model:
    decisions = tuple(replace(each, trees=each.trees[:count]) for each in model.decisions)
    return replace(model, decisions=decisions).without_unused_features()


def _refusal(budget: Budget, recipe: Recipe, smallest: EngineSize) -> str:
    needs = {
        "flash": (smallest.flash_bytes, budget.flash_kb),
        "ram": (smallest.ram_bytes, budget.ram_kb),
    }
    options = " ".join(
        f"--{option} {math.ceil(needed * 10 / KB) / 10:g}"
        for option, (needed, limit) in needs.items()
        if needed > _bytes(limit)
    )
    return (
        f"no {recipe.name} model fits this budget on the {budget.target} with {budget.backend}. "
        f"The smallest budget that works is {options} "
        f"({smallest.flash_bytes:,} bytes of flash and {smallest.ram_bytes:,} of RAM)."
    )
