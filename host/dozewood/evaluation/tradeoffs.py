"""What less flash and less delay cost in accuracy. Every size is that of a real build."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from dozewood.evaluation.metrics import Answers, scores
from dozewood.evaluation.summaries import Facts, number, tally_people
from dozewood.training.budget import KB, Budget
from dozewood.training.card import describe_engine
from dozewood.training.corpus import Corpus
from dozewood.training.folds import Validation, cross_validate
from dozewood.training.learners.compact import first_trees
from dozewood.training.recipe import Recipe
from dozewood.training.task import Task, predict
from dozewood_codegen.errors import BudgetError, InputError
from dozewood_codegen.features import EPOCH_S, look_up
from dozewood_codegen.model import Model

_FLASH_SHARES = (0.6, 0.35, 0.2)
_TREE_DIVISORS = (2, 4, 8)


def built_point(model: Model, budget: Budget, answers: Answers, corpus: Corpus) -> list[Facts]:
    """The model's cost beside its scores. Nothing, if no device could hold it."""
    engine = describe_engine(budget, model)
    if engine is None:
        return []
    pooled = scores(tally_people(answers, corpus)[1].total(), answers)
    facts = {name: number(pooled[name]) for name in ("kappa", "f1")}
    return [{"less": None, **engine, "delay_s": model.delay_s, **facts}]


def model_points(model: Model, budget: Budget, answers: Answers, corpus: Corpus) -> list[Facts]:
    """The model as given and, if it is made of plain forests, with only their first trees."""
    points = built_point(model, budget, answers, corpus)
    if not points:
        return []
    trees = min(decision.voices for decision in model.decisions)
    for count in dict.fromkeys(trees // each for each in _TREE_DIVISORS if trees >= each):
        smaller = first_trees(model, count)
        labels, probabilities = predict(smaller, corpus)
        its_answers = replace(answers, labels=labels, probabilities=probabilities)
        found = built_point(smaller, budget, its_answers, corpus)
        points += [point | {"less": "flash"} for point in found]
    return points


def recipe_points(
    task: Task,
    validation: Validation[Any],
    answers: Answers,
    progress: Callable[[float], None] | None = None,
) -> list[Facts]:
    """The task as given, then with tighter budgets, each cross-validated on the same folds."""
    points = _point(task, validation, answers) if task.recipe.learner.on_device else []
    if not points:
        return []
    flash_kb, delays_s = points[0]["flash_bytes"] / KB, _shorter_delays_s(task.recipe)
    budgets = [
        *(("flash", replace(task.budget, flash_kb=flash_kb * share)) for share in _FLASH_SHARES),
        *(("delay", replace(task.budget, delay_s=each)) for each in delays_s),
    ]
    for done, (less, budget) in enumerate(budgets, 1):
        try:
            tighter = replace(task, budget=budget, recipe=task.recipe.within_delay(budget.delay_s))
            found = _point(tighter, cross_validate(tighter), answers)
            points += [point | {"less": less} for point in found]
        except (BudgetError, InputError):  # the recipe has no model as small or as prompt
            pass
        if progress:
            progress(done / len(budgets))
    return points


def features_needed(recipe: Recipe) -> list[str]:
    """A shorter delay may read other features, so the corpus must hold those too."""
    variants = [recipe, *map(recipe.within_delay, _shorter_delays_s(recipe))]
    return list(dict.fromkeys(name for each in variants for name in each.feature_names))


def _shorter_delays_s(recipe: Recipe) -> list[int]:
    """Half of the recipe's look-ahead, and none."""
    ahead = max(feature.ahead for feature in look_up(recipe.feature_names))
    shorter_s = [epochs * EPOCH_S for epochs in sorted({ahead // 2, 0} - {ahead}, reverse=True)]
    return [delay_s for delay_s in shorter_s if delay_s >= recipe.least_delay_s]


def _point(task: Task, validation: Validation[Any], answers: Answers) -> list[Facts]:
    model = task.recipe.learner.finish(task, validation)
    held_out = replace(answers, labels=validation.labels, probabilities=validation.probabilities)
    return (
        built_point(model, task.budget, held_out, task.corpus) if isinstance(model, Model) else []
    )
