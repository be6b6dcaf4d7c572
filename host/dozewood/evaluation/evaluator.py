"""`evaluate`: a data set, and a recipe or a model, in; scores out."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dozewood.evaluation import tradeoffs, wording
from dozewood.evaluation.agreement import night_agreement
from dozewood.evaluation.baselines import SLEEP_WAKE, baseline_answers, simpler_answers
from dozewood.evaluation.importances import permutation_importances
from dozewood.evaluation.metrics import Answers
from dozewood.evaluation.result import Evaluation
from dozewood.evaluation.studies import STUDIES, Trial, check_studies
from dozewood.evaluation.summaries import Facts, lead_over, summarise, tally_people
from dozewood.recordings import Night, ReadOptions, read_dataset
from dozewood.shipped import SHIPPED_MODEL, ModelSource, resolve_model
from dozewood.training.adapting import adapt, suit_model
from dozewood.training.budget import Budget
from dozewood.training.card import ALIGNED, describe_labels
from dozewood.training.corpus import Corpus, load_corpus
from dozewood.training.folds import cross_validate
from dozewood.training.nights import dataset_files
from dozewood.training.recipe import Recipe
from dozewood.training.recipes import find_recipe
from dozewood.training.task import Task, predict
from dozewood.training.trainer import Progress, check_labels, check_seed, share_of
from dozewood.workers import cluster
from dozewood_codegen.errors import InputError, warn
from dozewood_codegen.files import check_writable, write_atomically
from dozewood_codegen.model import Model
from dozewood_codegen.toolchain import DEFAULT_COMPILER, DEFAULT_TARGET


@dataclass(frozen=True)
class Study:
    """What is the same for a recipe and for a model."""

    name: str
    nights: Sequence[Night]
    budget: Budget = field(default_factory=Budget)
    seed: int = 0
    calibrate: bool = True
    align: bool = False
    in_depth: bool = False
    """Whether to add feature importances and real builds, which take longer."""
    progress: Progress | None = None

    def load(self, features: Sequence[str], classes: Sequence[str]) -> Corpus:
        return load_corpus(
            self.nights,
            features,
            with_nonwear="nonwear" in classes,
            calibrate=self.calibrate,
            align=self.align,
            progress=share_of(self.progress, 0, 0.2),
        )

    def load_for(self, recipe: Recipe) -> Corpus:
        features = tradeoffs.features_needed(recipe) if self.in_depth else recipe.feature_names
        return self.load(features, recipe.classes)


def evaluate(
    dataset: str | os.PathLike[str],
    recipe: str | None = None,
    *,
    model: ModelSource = None,
    html: str | os.PathLike[str] | None = None,
    classes: str | None = None,
    learner: str | None = None,
    inputs: str | None = None,
    labels: str | None = None,
    folds: int | str | None = None,
    search: bool = False,
    studies: Sequence[str] = (),
    flash_kb: float | None = None,
    ram_kb: float | None = None,
    delay_s: float | None = None,
    target: str = DEFAULT_TARGET,
    backend: str = "emlearn",
    compiler: str = DEFAULT_COMPILER,
    seed: int = 0,
    calibrate: bool = True,
    align: bool = False,
    read_options: ReadOptions | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Evaluation:
    """Cross-validate `recipe` by person, or else score `model` or the shipped one.

    A recipe takes the variants and budgets of `train`. With `html`, a page is written there, and
    the result gains feature importances and accuracy against flash and delay. `studies` may name
    ablation, learning-curve and personal.
    """
    if recipe is not None and model is not None:
        raise InputError("--recipe trains new models and --model scores one. Give only one.")
    variants = {classes, learner, inputs, labels, folds, flash_kb, ram_kb, delay_s}
    if recipe is None and (variants != {None} or search or studies):
        raise InputError(
            "--classes, --learner, --inputs, --labels, --folds, --search, --study, --flash, --ram "
            "and --delay shape the models of a recipe. Add one, such as --recipe wrist."
        )
    check_seed(seed)
    budget = Budget(flash_kb, ram_kb, delay_s, target, backend, compiler)
    subject: Model | Recipe
    if recipe is None:
        subject = resolve_model(model)
    else:
        subject = find_recipe(
            recipe, classes, learner, inputs=inputs, labels=labels, folds=folds, search=search
        )
        check_studies(studies, subject)
    nights = read_dataset(Path(dataset), read_options)
    if html is not None:
        model_file = Path(model) if isinstance(model, str | os.PathLike) else SHIPPED_MODEL
        check_writable(Path(html), chain([model_file], dataset_files(Path(dataset), read_options)))
    name = Path(dataset).resolve().name
    study = Study(name, nights, budget, seed, calibrate, align, html is not None, progress)
    with cluster(scheduler):
        if isinstance(subject, Model):
            result = score_model(study, subject)
        else:
            result = validate_recipe(study, subject.within_delay(delay_s), studies)
    if html is not None:
        write_atomically(Path(html), result.html())
    return result


def validate_recipe(study: Study, recipe: Recipe, studies: Sequence[str] = ()) -> Evaluation:
    recipe, corpus, missing = adapt(recipe, study.load_for, study.name)
    if len({night.subject for night in corpus.nights}) < 2:
        raise InputError(
            f"{study.name}: has one person, and cross-validation by person needs two or more. "
            "Add people, or score a model with --model."
        )
    task = Task(corpus, recipe, study.budget, study.seed, study.calibrate, missing, study.align)
    check_labels(task, study.name)
    validation = cross_validate(task, recipe.learner, share_of(study.progress, 0.2, 0.4))
    truth, folds = corpus.targets(recipe.classes), validation.folds
    answers = Answers(
        "Model",
        recipe.classes,
        truth,
        validation.labels,
        validation.probabilities,
        recipe.hierarchy,
    )
    facts: Facts = {
        "recipe": recipe.name,
        "learner": recipe.learner.describe(validation.best),
        "labels": describe_labels(task),
        "folds": [np.unique(corpus.people[folds == fold]).tolist() for fold in np.unique(folds)],
    }
    if studies:
        trial = Trial(task, validation, study.load_for)
        facts["studies"] = {name: list(STUDIES[name](trial)) for name in dict.fromkeys(studies)}
    if study.in_depth and recipe.learner.reads_features:
        lost = permutation_importances(validation.predictors, folds, corpus, truth, study.seed)
        facts["importances"] = {name: lost[name] for name in lost if name in recipe.feature_names}
        progress = share_of(study.progress, 0.4, 0.8)
        facts["builds"] = tradeoffs.recipe_points(task, validation, answers, progress)
    return _compare(study, corpus, answers, facts, folds, notes=[*missing, *facts["labels"]])


def score_model(study: Study, model: Model) -> Evaluation:
    corpus, missing = suit_model(model, study.load(model.features, model.classes), study.name)
    truth = corpus.targets(model.classes)
    if len(np.unique(truth[truth >= 0])) < 2:
        raise InputError(
            f"{study.name}: its hypnograms show fewer than two of the model's classes "
            f"({', '.join(model.classes)}). Choose a model that suits them, or check that they "
            "line up with the recordings."
        )
    hierarchy = {decision.name: decision.outcomes for decision in model.decisions}
    answers = Answers("Model", model.classes, truth, *predict(model, corpus), hierarchy)
    facts: Facts = {"recipe": model.recipe, "model_hash": model.hash}
    facts["labels"] = [ALIGNED] * study.align
    notes = _overlap_with_training(study, model, truth)
    for note in notes:
        warn(note)
    if study.in_depth:
        one_fold = np.zeros_like(truth)
        facts["importances"] = permutation_importances([model], one_fold, corpus, truth, study.seed)
        facts["builds"] = tradeoffs.model_points(model, study.budget, answers, corpus)
    return _compare(study, corpus, answers, facts, None, [*missing, *facts["labels"], *notes])


def _overlap_with_training(study: Study, model: Model, truth: NDArray[np.int64]) -> list[str]:
    """From the model's card, which has its data's name, citation and epochs of each class."""
    data = model.card.get("data")
    learnt_from = data if isinstance(data, dict) else {}
    epochs = {name: int(np.sum(truth == index)) for index, name in enumerate(model.classes)}
    citations = {night.source.citation for night in study.nights if night.source} - {""}
    remedy = f"For people it has not seen, use --recipe {model.recipe}."
    if learnt_from.get("epochs") == epochs:
        return [f"The model was trained on these data, so its scores are too good. {remedy}"]
    cited = model.card.get("citation")
    is_cited = isinstance(cited, list) and any(each in cited for each in citations)
    if is_cited or learnt_from.get("name") == study.name:
        return [
            "The model was trained on a data set of the same name or source. If these people "
            f"were in it, its scores are too good. {remedy}"
        ]
    return []


def _compare(
    study: Study,
    corpus: Corpus,
    model: Answers,
    facts: Facts,
    folds: NDArray[np.int64] | None,
    notes: list[str],
) -> Evaluation:
    ours = {"model": model, **simpler_answers(model, corpus)}
    progress = share_of(study.progress, 0.8 if study.in_depth else 0.4, 0.95)
    theirs = baseline_answers(list(ours.values()), corpus, study.calibrate, progress)
    methods, tallies = {}, {}
    for name, answers in (ours | theirs).items():
        methods[name] = summarise(answers, corpus, folds, study.seed)
        tallies[name] = tally_people(answers, corpus)[1].total()
        if answers.classes == SLEEP_WAKE or {"out_of_bed", "wake"} <= set(answers.classes):
            methods[name]["agreement"] = night_agreement(answers, corpus, study.seed)
        if name in theirs:
            rival = next(each for each in ours.values() if each.classes == answers.classes)
            methods[name]["model_lead"] = lead_over(rival, answers, corpus, study.seed)
    if corpus.simulated_nights:
        notes = [*notes, wording.SIMULATED]
    whole = {
        "dataset": study.name,
        "nights": len(corpus.nights) - corpus.simulated_nights,
        "left_out": list(corpus.left_out),
        "people": len({night.subject for night in corpus.nights}),
        "seed": study.seed,
        **facts,
        "notes": notes,
        "methods": methods,
    }
    return Evaluation(whole, tallies)
