"""A forest as emlearn's inline trees.

Its table form is of no use here: that needs libc, float sums and a writable global.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dozewood_codegen.backends.stand_in import Palette, TreeArrays, tidy, tree_arrays
from dozewood_codegen.forest import Tree
from dozewood_codegen.model import Decision
from dozewood_codegen.rendering import render

with np.errstate():  # emlearn makes every floating-point warning an error, for the whole process
    import emlearn

_TREE_FUNCTION = re.compile(r"_tree_0\(.*?\) \{(.*?)\}\s*int32_t tree_predict", re.DOTALL)


@dataclass(frozen=True)
class DecisionTreeClassifier:
    """emlearn knows an estimator by the name of its class."""

    tree_: TreeArrays
    n_features_in_: int
    n_classes_: int


def forest_code(decision: Decision, features: Sequence[str]) -> str:
    palette = Palette.of(decision)
    bodies = [_tree_body(tree, palette, features) for tree in decision.trees]
    return render("forests/emlearn.c.j2", decision=decision, palette=palette, bodies=bodies)


def _tree_body(tree: Tree, palette: Palette, features: Sequence[str]) -> str:
    arrays = tree_arrays(tree, palette)
    codes = arrays.value.astype(int)
    classes = int(codes.max()) + 1
    arrays = replace(
        arrays,
        # emlearn writes `x < t` where scikit-learn means `x <= t`.
        threshold=arrays.threshold + 1,
        # With a class for each code, its hard vote returns the code untouched.
        value=codes == np.arange(classes),
    )
    estimator = DecisionTreeClassifier(arrays, len(features), classes)
    converted = emlearn.convert(estimator, method="inline", dtype="int16_t", leaf_bits=0)
    (body,) = _TREE_FUNCTION.findall(converted.save(name="tree", include_proba=False))
    return tidy(body, "features", features)
