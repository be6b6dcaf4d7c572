"""The thigh paper: first in bed or not, then asleep or not."""

from dozewood.training.float_features.thigh import thigh_features
from dozewood.training.learners.boosted import BoostedTrees, Rounds
from dozewood.training.learners.dense import DenseNetwork, Hidden
from dozewood.training.learners.host.windowed import WindowedNetwork
from dozewood.training.learners.tree import SingleTree
from dozewood.training.recipe import SLEEP_WAKE, Recipe
from dozewood_codegen.signals.lykke2023 import ALL, CLOCK, MOVEMENT, TEMPERATURE

_PENALTIES = (1, 0.1, 0.01, 0.001)

RECIPE = Recipe(
    name="lykke2023",
    feature_sets=(ALL,),
    inputs={"all": ALL, "movement": MOVEMENT, "temperature": TEMPERATURE, "clock": CLOCK},
    hierarchies={
        "bed": {"all": ("out_of_bed", "in_bed"), "in_bed": ("wake", "sleep")},
        "sleep-wake": SLEEP_WAKE,
    },
    learners={
        "logistic": DenseNetwork(
            (Hidden(0, 0),), tuple(Hidden(0, 0, each) for each in _PENALTIES), smote=True
        ),
        "tree": SingleTree((8,), grid=(2, 3, 4, 5, 6, 7, 8)),
        "network": DenseNetwork(
            (Hidden(1, 8),),
            tuple(Hidden(1, units, each) for units in (2, 4, 8, 16, 32) for each in _PENALTIES),
            smote=True,
        ),
        "xgboost": BoostedTrees(
            (Rounds(100, 4),),
            tuple(Rounds(rounds, depth) for rounds in (25, 50, 100, 200) for depth in range(2, 7)),
        ),
        "bilstm": WindowedNetwork("biLSTM", layers=4, units=128, learning_rate=3e-4),
        "bilstm-small": WindowedNetwork("biLSTM", layers=1, units=32),
    },
    label_rules=("median5",),
    smoothing_epochs=10,
    source="Lykke et al., Improving Sleep Quality Estimation in Children and Adolescents, 2023",
    float_features=thigh_features,
)
