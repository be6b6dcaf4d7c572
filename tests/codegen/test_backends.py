"""Each back end's C against scikit-learn's own trees and the reference."""

import subprocess
import sys

import numpy as np
import pytest
from sklearn.ensemble import RandomForestClassifier

from dozewood.features.engine import vote
from dozewood.training.quantise import from_sklearn
from dozewood_codegen.backends import BACKENDS
from dozewood_codegen.forest import LEAST_THRESHOLD, MOST_THRESHOLD, Split, Tree, walk
from dozewood_codegen.library import library_sources
from dozewood_codegen.model import Decision, Model
from kit.host_engine import HostEngine
from kit.models import HIERARCHY, PAPER_NAMES, STAGES, random_model

FEATURES = PAPER_NAMES[:4]


def beside_every_threshold(model):
    """Rows that reach each split, with its feature just below, at and just above the threshold."""
    rows = []

    def visit(node, row):
        if isinstance(node, Split):
            for step, child in ((-1, None), (0, node.left), (1, node.right)):
                changed = row.copy()
                changed[node.feature] = max(node.threshold + step, -32768)
                rows.append(changed)
                visit(child, changed)

    for decision in model.decisions:
        for tree in decision.trees:
            visit(tree.root(), np.zeros(len(model.features), np.int16))
    extremes = np.random.default_rng(0).choice([-32768, 0, 32767], (50, len(model.features)))
    return np.vstack([*rows, extremes]).astype(np.int16)


def of_trees(*roots):
    decision = Decision("all", ("wake", "sleep"), tuple(map(Tree.from_root, roots)))
    return Model("edges", FEATURES, ("wake", "sleep"), (decision,))


def chain(depth):
    return (
        (7, 248) if depth == 0 else Split(depth % 4, -depth, chain(depth - 1), (depth, 255 - depth))
    )


def bush(depth, number=1):
    if depth == 0:
        return (number % 256, 255 - number % 256)
    return Split(depth % 4, number * 37 % 999, *(bush(depth - 1, number * 2 + i) for i in (0, 1)))


MODELS = {
    "two classes": lambda: random_model(FEATURES),
    "five classes": lambda: random_model(FEATURES, STAGES),
    "a hierarchy": lambda: random_model(FEATURES, HIERARCHY, trees=2),
    "edge cases": lambda: of_trees(
        (255, 0),
        Split(0, LEAST_THRESHOLD, (0, 255), (255, 0)),
        Split(1, MOST_THRESHOLD, (1, 254), (254, 1)),
        Split(2, -1, (9, 246), Split(2, 0, (0, 255), (128, 127))),
        chain(99),
        bush(9),
    ),
    "no split at all": lambda: of_trees((100, 155)),
}


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("kind", MODELS)
def test_votes_equal_the_reference_at_and_beside_every_threshold(backend, kind):
    model = MODELS[kind]()
    rows = beside_every_threshold(model)
    np.testing.assert_array_equal(HostEngine(model, backend).vote(rows), vote(model, rows))


def test_the_reference_votes_as_scikit_learn_does_but_for_the_leaves_rounding():
    random = np.random.default_rng(0)
    values = random.integers(-50, 50, (600, 4))
    labels = np.array(["wake", "sleep", "rem"])[(values[:, :2].sum(axis=1) // 30) % 3]
    forest = RandomForestClassifier(5, min_samples_leaf=7, random_state=0).fit(values, labels)
    model = from_sklearn(forest, FEATURES)
    rows = beside_every_threshold(model)
    np.testing.assert_allclose(vote(model, rows) / 5, forest.predict_proba(rows) * 255, atol=1)


@pytest.mark.parametrize(
    ("backend", "converter"),
    [("emlearn", "emlearn.convert"), ("m2cgen", "m2cgen.interpreters.CInterpreter.interpret")],
)
def test_the_converters_really_write_the_trees(backend, converter, monkeypatch):
    model = random_model(FEATURES, seed=4)
    splits = [each for each in walk(model.decisions[0].trees[0].root()) if isinstance(each, Split)]
    assert library_sources(model, backend)["dozewood.c"].count("[DZW_FEATURE_") > len(splits)

    def refuse(*_arguments, **_options):
        raise NotImplementedError

    monkeypatch.setattr(converter, refuse)
    with pytest.raises(NotImplementedError):
        library_sources(random_model(FEATURES, seed=5), backend)


def test_loading_the_back_ends_leaves_numpys_error_settings_alone():
    modules = ", ".join(f"dozewood_codegen.backends.{name}" for name in BACKENDS)
    code = (
        f"import numpy; before = numpy.geterr(); import {modules}; print(numpy.geterr() == before)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "True\n"
