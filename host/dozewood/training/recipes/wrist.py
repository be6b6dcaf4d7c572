"""The default: movement context, which is cheap and carries over from sensor to sensor."""

from dozewood.training.learners.distilled import DistilledForest
from dozewood.training.learners.smote import SmoteForest
from dozewood.training.recipe import FIVE_STAGES, SLEEP_WAKE, Recipe
from dozewood_codegen.features import (
    MOST_LATER_EPOCHS,
    MOVEMENT_MEASURES,
    STILL_EPOCHS,
    look_up,
    read_later,
)
from dozewood_codegen.model import NonwearRule

_CONTEXT = tuple(read_later(measure, MOST_LATER_EPOCHS) for measure in MOVEMENT_MEASURES)

RECIPE = Recipe(
    name="wrist",
    feature_sets=(_CONTEXT, tuple(each for each in _CONTEXT if each.name.startswith("turning"))),
    # Those of the paper's features that need no buffer and are the same on either wrist.
    extra_features=look_up(["enmo_mean", "enmo_prev120diff", "enmo_next120diff", "lids_mean"]),
    hierarchies={"sleep-wake": SLEEP_WAKE, "stages": FIVE_STAGES},
    learners={
        "distilled": DistilledForest(most_trees=16, leaves=(32,)),
        "forest": SmoteForest(most_trees=16, leaves=(16, 64)),
    },
    # Sleepers lie still for over an hour. With the delay, this still calls a table within 90 min.
    nonwear=NonwearRule(STILL_EPOCHS.name, epochs=160),
)
