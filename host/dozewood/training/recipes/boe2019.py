"""The multimodal paper: movement, heart and skin temperature, and 130 bagged trees."""

from dozewood.features.clips import clip_features
from dozewood.training.learners.bagged import BaggedTrees
from dozewood.training.learners.host.hmm import HiddenMarkov
from dozewood.training.learners.host.svm import SupportVectors
from dozewood.training.learners.host.windowed import WindowedNetwork
from dozewood.training.recipe import SLEEP_WAKE, Recipe
from dozewood_codegen.signals.boe2019 import (
    BEATS,
    COUNTS,
    DISTAL,
    GRADIENT,
    HEART_RATE,
    MOVEMENT,
    PROXIMAL,
)

_MOVEMENT, _HEART, _TEMPERATURE = (
    MOVEMENT + COUNTS,
    BEATS + HEART_RATE,
    DISTAL + PROXIMAL + GRADIENT,
)
_ALL = _MOVEMENT + _HEART + _TEMPERATURE

RECIPE = Recipe(
    name="boe2019",
    feature_sets=(_ALL,),
    inputs={
        "all": _ALL,
        "movement-heart": _MOVEMENT + _HEART,
        "minimal": _MOVEMENT + _HEART + DISTAL,
        "movement": _MOVEMENT,
        "heart": _HEART,
        "temperature": _TEMPERATURE,
    },
    hierarchies={
        "three-stages": {"all": ("wake", "nrem", "rem")},
        "sleep-wake": SLEEP_WAKE,
        "four-stages": {"all": ("wake", "light", "deep", "rem")},
    },
    learners={
        "bagged": BaggedTrees(most_trees=130, leaves=(64,), leanings=(0, 0.25, 0.5, 0.75, 1)),
        "bagged-even": BaggedTrees(most_trees=130, leaves=(64,)),
        "svm": SupportVectors(),
        "hmm": HiddenMarkov(),
        "cnn": WindowedNetwork("CNN", layers=2, units=16, balanced=True),
        "lstm": WindowedNetwork("LSTM", layers=1, units=32, balanced=True),
    },
    source="Boe et al., npj Digital Medicine 2:131, 2019, doi:10.1038/s41746-019-0210-1",
    float_features=clip_features,
)
