"""The recipes. Each module here declares one, as `RECIPE`, and is named after it."""

import importlib
import pkgutil
import sys
from dataclasses import replace

from dozewood.training.learners.extras import require
from dozewood.training.recipe import Recipe
from dozewood.training.relabelling import parse_rules
from dozewood_codegen.errors import InputError

RECIPE_NAMES = tuple(module.name for module in pkgutil.iter_modules(__path__))


def find_recipe(
    name: str,
    classes: str | None = None,
    learner: str | None = None,
    *,
    inputs: str | None = None,
    labels: str | None = None,
    folds: int | str | None = None,
    search: bool = False,
) -> Recipe:
    """The recipe with these variants, each named as its option is."""
    if name not in RECIPE_NAMES:
        raise InputError(f"there is no recipe {name!r}. Choose from {', '.join(RECIPE_NAMES)}.")
    recipe: Recipe = importlib.import_module(f"{__name__}.{name}").RECIPE
    recipe = recipe.choose(classes, learner, inputs)
    learner = next(iter(recipe.learners))
    if labels is not None:
        recipe = replace(recipe, label_rules=parse_rules(labels))
    if folds is not None:
        recipe = replace(recipe, folds=_count_folds(str(folds)))
    if search:
        recipe = replace(recipe, learners={learner: recipe.learner.searching()})
    if recipe.learner.package:
        require(recipe.learner.package, learner)
    return recipe


def _count_folds(text: str) -> int:
    """No fold is empty, so more folds than people leave one person out at a time."""
    if text == "person":
        return sys.maxsize
    if not (text.isascii() and text.isdigit() and len(text) < 10 and int(text) >= 2):
        raise InputError(f"--folds {text!r} is no count of folds. Give 2 or more, or person.")
    return int(text)
