"""The models that the core is compiled with. A new wrist feature joins them by itself."""

from functools import cache

from dozewood_codegen.model import NonwearRule
from dozewood_codegen.signals.wrist import FEATURES
from kit.models import HIERARCHY, random_model

_NONWEAR = NonwearRule("still_epochs", 20)


@cache
def light_model():
    """Two classes, little work for each sample, and one epoch of look-ahead."""
    return random_model(("enmo_mean", "enmo_next30diff"))


@cache
def full_model():
    """Every wrist feature, a hierarchy of six classes, and the non-wear rule."""
    return random_model(tuple(feature.name for feature in FEATURES), HIERARCHY, nonwear=_NONWEAR)


@cache
def lasting_model():
    """Every wrist feature that carries state from epoch to epoch. The rest would only cost time."""
    names = tuple(feature.name for feature in FEATURES if not feature.measure.buffered)
    return random_model(names, nonwear=_NONWEAR)
