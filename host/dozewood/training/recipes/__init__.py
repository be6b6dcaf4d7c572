"""The recipes. Each module here declares one, as `RECIPE`, and is named after it."""

import importlib
import pkgutil

from dozewood.training.recipe import Recipe
from dozewood_codegen.errors import InputError

RECIPE_NAMES = tuple(module.name for module in pkgutil.iter_modules(__path__))


def find_recipe(name: str, classes: str | None = None, learner: str | None = None) -> Recipe:
    if name not in RECIPE_NAMES:
        raise InputError(f"there is no recipe {name!r}. Choose from {', '.join(RECIPE_NAMES)}.")
    recipe: Recipe = importlib.import_module(f"{__name__}.{name}").RECIPE
    return recipe.choose(classes, learner)
