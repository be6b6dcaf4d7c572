"""The card that says what a model learnt from, how well it did, and what it cannot do."""

from typing import Any

import numpy as np

from dozewood.training.budget import Budget
from dozewood.training.folds import Validation, kappa
from dozewood.training.relabelling import RULES
from dozewood.training.task import Task
from dozewood_codegen.model import Model
from dozewood_codegen.toolchain import compiler_version

_LIMITS = (
    "This is no medical device.",
    "The scores hold for people, sensors and places of wear like those in the data.",
)
ALIGNED = (
    "Each night's labels were moved to fit its movement, those that are scored too, "
    "which flatters every method."
)
_MOST_SPLITS_TO_BUILD = 50_000
"""No microcontroller holds more, and the compiler would take many minutes to say so."""


def describe_data(name: str, task: Task) -> dict[str, Any]:
    corpus, classes = task.corpus, task.recipe.classes
    targets = corpus.targets(classes)
    remarks = {"missing": list(task.missing), "labels": describe_labels(task)}
    return {
        "name": name,
        "nights": len(corpus.nights) - corpus.simulated_nights,
        "left_out": list(corpus.left_out),
        "people": len(np.unique(corpus.people)),
        "epochs": {label: int(np.sum(targets == index)) for index, label in enumerate(classes)},
        **{topic: sentences for topic, sentences in remarks.items() if sentences},
    }


def describe_labels(task: Task) -> list[str]:
    """How the labels that were learnt and scored differ from the hypnograms."""
    return [ALIGNED] * task.aligned + [RULES[name].meaning for name in task.recipe.label_rules]


def describe_scores(task: Task, validation: Validation[Any]) -> dict[str, Any]:
    from sklearn.metrics import f1_score

    truth = task.corpus.targets(task.recipe.classes)
    scored = truth >= 0
    truth, labels = truth[scored], validation.labels[scored]
    return {
        "kappa": round(kappa(truth, labels), 3),
        "f1": round(float(f1_score(truth, labels, labels=np.unique(truth), average="macro")), 3),
        "method": f"pooled over {len(validation.predictors)} folds by person, "
        "with all tuning inside each fold's training part",
    }


def describe_engine(budget: Budget, model: Model) -> dict[str, Any] | None:
    """The size in a real build, which must be within the budget. None for a full-size forest."""
    splits = sum(len(tree.feature) for each in model.decisions for tree in each.trees)
    if splits > _MOST_SPLITS_TO_BUILD and not budget.limits_size:
        return None
    size = budget.require(model)
    return {
        "target": budget.target,
        "backend": budget.backend,
        "compiler": compiler_version(budget.target, budget.compiler),
        "flash_bytes": size.flash_bytes,
        "ram_bytes": size.ram_bytes,
    }


def describe_sources(task: Task) -> dict[str, Any]:
    sources = dict.fromkeys(night.source for night in task.corpus.nights if night.source)
    return {
        "citation": [source.citation for source in sources if source.citation],
        "method": task.recipe.source,
        "limits": [*(limit for source in sources for limit in source.limits), *_LIMITS],
    }
