"""Models made of random trees, for tests that need no training."""

from functools import cache

import numpy as np

from dozewood.features.table import compute_features
from dozewood_codegen.features import PAPER_FEATURES
from dozewood_codegen.forest import Split, Tree
from dozewood_codegen.model import Decision, Model
from kit.signals import restless, steady_feed

PAPER_NAMES = tuple(feature.name for feature in PAPER_FEATURES)
STAGES = ("wake", "n1", "n2", "n3", "rem")
HIERARCHY = {
    "all": ("nonwear", "wear"),
    "wear": ("wake", "sleep"),
    "sleep": ("nrem", "rem"),
    "nrem": ("n1", "n2", "n3"),
}


@cache
def _typical_values(features):
    return compute_features(steady_feed(restless(750 * 40)), features).values


def random_model(
    features=PAPER_NAMES, classes=("wake", "sleep"), *, trees=6, depth=5, seed=0, **fields
):
    """`classes` is a tuple, or a hierarchy like HIERARCHY. Thresholds are values that do occur."""
    random = np.random.default_rng(seed)
    typical = _typical_values(tuple(features))

    def grow(levels, outcomes):
        if levels == 0 or (levels < depth - 1 and random.random() < 0.15):
            return tuple(random.multinomial(255, random.dirichlet(np.ones(outcomes))).tolist())
        feature = int(random.integers(len(features)))
        threshold = min(int(random.choice(typical[:, feature])), 32766)
        return Split(feature, threshold, grow(levels - 1, outcomes), grow(levels - 1, outcomes))

    hierarchy = classes if isinstance(classes, dict) else {"all": tuple(classes)}
    decisions = tuple(
        Decision(
            name, outcomes, tuple(Tree.from_root(grow(depth, len(outcomes))) for _ in range(trees))
        )
        for name, outcomes in hierarchy.items()
    )
    leaves = tuple(name for names in hierarchy.values() for name in names if name not in hierarchy)
    fields = {"recipe": "random", "smoothing_epochs": 3} | fields
    return Model(features=tuple(features), classes=leaves, decisions=decisions, **fields)
