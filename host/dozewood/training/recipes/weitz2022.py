"""The hip paper: a small network that takes one step a minute."""

from dozewood.training.float_features.hip import hip_features
from dozewood.training.learners.dense import DenseNetwork, Hidden
from dozewood.training.learners.recurrent import RecurrentNetwork
from dozewood.training.recipe import SLEEP_WAKE, Recipe
from dozewood_codegen.signals.weitz2022 import COUNTS, FILTER_BANK, GIVEN_COUNTS, MEANS

_GRID = tuple(Hidden(layers, units) for layers in (1, 2, 4) for units in (1, 2, 4, 8, 16, 32, 64))

RECIPE = Recipe(
    name="weitz2022",
    feature_sets=(FILTER_BANK,),
    inputs={
        "filter-bank": FILTER_BANK,
        "means": MEANS,
        "counts": COUNTS,
        "given-counts": GIVEN_COUNTS,
    },
    hierarchies={"sleep-wake": SLEEP_WAKE},
    learners={
        "mlp": DenseNetwork((Hidden(1, 8),), _GRID, step_epochs=2),
        "glm": DenseNetwork((Hidden(0, 0),), step_epochs=2),
        "rnn": RecurrentNetwork((Hidden(1, 8),), _GRID, kind="elman", step_epochs=2),
        "lstm": RecurrentNetwork((Hidden(1, 4),), _GRID, kind="lstm", step_epochs=2),
    },
    folds=10,
    source="Weitz et al., medRxiv, 2022, doi:10.1101/2022.03.07.22270992",
    float_features=hip_features,
)
