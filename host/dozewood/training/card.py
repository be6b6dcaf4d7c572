"""The card that says what a model learnt from, how well it did, and what it cannot do."""

from typing import Any

import numpy as np
from sklearn.metrics import f1_score

from dozewood.training.budget import Budget
from dozewood.training.corpus import Corpus
from dozewood.training.folds import Validation, kappa
from dozewood.training.learner import Shape
from dozewood.training.recipes import Recipe
from dozewood_codegen.measure import EngineSize
from dozewood_codegen.toolchain import compiler_version

_LIMITS = (
    "This is no medical device.",
    "The scores hold for people, sensors and places of wear like those in the data.",
)


def describe_data(name: str, corpus: Corpus, recipe: Recipe) -> dict[str, Any]:
    targets = corpus.targets(recipe.classes)
    return {
        "name": name,
        "nights": len(corpus.nights),
        "people": len(np.unique(corpus.people)),
        "epochs": {
            label: int(np.count_nonzero(targets == index))
            for index, label in enumerate(recipe.classes)
        },
    }


def describe_scores(
    corpus: Corpus, recipe: Recipe, validation: Validation[Shape]
) -> dict[str, Any]:
    truth = corpus.targets(recipe.classes)
    scored = truth >= 0
    truth, labels = truth[scored], validation.labels[scored]
    return {
        "kappa": round(kappa(truth, labels), 3),
        "f1": round(float(f1_score(truth, labels, labels=np.unique(truth), average="macro")), 3),
        "method": f"pooled over {validation.folds.max() + 1} folds by person, with the forest's "
        "shape chosen inside each fold's training part",
    }


def describe_engine(budget: Budget, size: EngineSize) -> dict[str, Any]:
    return {
        "target": budget.target,
        "backend": budget.backend,
        "compiler": compiler_version(budget.target, budget.compiler),
        "flash_bytes": size.flash_bytes,
        "ram_bytes": size.ram_bytes,
    }


def describe_sources(corpus: Corpus, recipe: Recipe) -> dict[str, Any]:
    sources = list(
        dict.fromkeys(night.source for night in corpus.nights if getattr(night, "source", None))
    )
    return {
        "citation": [source.citation for source in sources],
        "method": recipe.source,
        "limits": [*(limit for source in sources for limit in source.limits), *_LIMITS],
    }
