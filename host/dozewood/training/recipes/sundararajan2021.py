"""The wrist paper: 36 features, SMOTE, a random forest and five minutes of smoothing."""

from dozewood.features.paper import paper_features
from dozewood.training.learners.full import FullForest
from dozewood.training.learners.host.resnet import ResidualNetwork
from dozewood.training.learners.smote import SmoteForest
from dozewood.training.recipe import FIVE_STAGES, SLEEP_WAKE, Recipe
from dozewood_codegen.features import PAPER_FEATURES, Feature


def _of_signals(*signals: str, buffered: bool) -> tuple[Feature, ...]:
    return tuple(
        feature
        for feature in PAPER_FEATURES
        if feature.measure.signal in signals and (buffered or not feature.measure.buffered)
    )


_NONWEAR = {"all": ("wear", "nonwear"), "wear": ("wake", "sleep")}

RECIPE = Recipe(
    name="sundararajan2021",
    feature_sets=(
        PAPER_FEATURES,
        _of_signals("anglez", buffered=True) + _of_signals("enmo", "lids", buffered=False),
        _of_signals("enmo", "anglez", "lids", buffered=False),
        _of_signals("enmo", "anglez", buffered=False),
        _of_signals("enmo", buffered=False),
    ),
    hierarchies={
        "sleep-wake": SLEEP_WAKE,
        "nonwear": _NONWEAR,
        "stages": FIVE_STAGES,
        "hierarchy": _NONWEAR
        | {"sleep": ("nrem", "rem"), "nrem": ("light", "n3"), "light": ("n1", "n2")},
    },
    learners={
        "forest": SmoteForest(most_trees=32, leaves=(16, 64)),
        "full": FullForest(),
        "resnet": ResidualNetwork(passes=8, batches_a_pass=64),
        "resnet-full": ResidualNetwork(passes=50, batches_a_pass=2048),
    },
    smoothing_epochs=10,
    source="Sundararajan et al., Scientific Reports 11:24, 2021, doi:10.1038/s41598-020-79217-x",
    float_features=paper_features,
)
