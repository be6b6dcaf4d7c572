"""The baselines on a corpus's rows, and the model's answers to the questions that they answer."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from dozewood import caching
from dozewood.epochs import LABEL_GAP, LABEL_NONWEAR
from dozewood.evaluation.metrics import Answers
from dozewood.heuristics import METHODS, run_methods
from dozewood.heuristics.methods import run_on_counts
from dozewood.recordings import Night
from dozewood.reports.measures import is_asleep, is_awake
from dozewood.training.corpus import Corpus
from dozewood.training.nights import night_key
from dozewood.workers import is_small, run_each
from dozewood_codegen.errors import recorded_warnings, warn
from dozewood_codegen.forest import WHOLE_VOTE

SLEEP_WAKE = ("wake", "sleep")
WEAR = ("wear", "nonwear")
BED = ("out_of_bed", "in_bed")


def simpler_answers(model: Answers, corpus: Corpus) -> dict[str, Answers]:
    """The model as a judge of sleep, wear and bed, where it is one and the data can test it."""
    classes = np.array(model.classes)
    questions = {
        "model-sleep-wake": ("sleep or wake", SLEEP_WAKE, is_awake(classes), is_asleep(classes)),
        "model-nonwear": ("worn or not", WEAR, classes != "nonwear", classes == "nonwear"),
        "model-bed": ("in bed or not", BED, classes == "out_of_bed", classes != "out_of_bed"),
    }
    found = {}
    for name, (title, pair, *members) in questions.items():
        truth = corpus.targets(pair)
        if model.classes != pair and all(map(np.any, members)) and 0 in truth and 1 in truth:
            recoded = np.full(256, LABEL_GAP, np.uint8)
            recoded[LABEL_NONWEAR] = 1 if pair == WEAR else LABEL_NONWEAR
            for label, member in enumerate(members):
                recoded[np.flatnonzero(member)] = label
            shares = model.probabilities @ np.transpose(members).astype(np.int64)
            probabilities = np.minimum(shares, WHOLE_VOTE).astype(np.uint8)
            found[name] = Answers(
                f"Model: {title}", pair, truth, recoded[model.labels], probabilities
            )
    return found


def baseline_answers(
    rivals: list[Answers],
    corpus: Corpus,
    calibrate: bool,
    progress: Callable[[float], None] | None = None,
) -> dict[str, Answers]:
    """Each baseline that has a rival's classes, scored on that rival's epochs."""
    by_classes = {rival.classes: rival for rival in rivals}
    names = [name for name, method in METHODS.items() if method.classes in by_classes]
    if not names:
        return {}
    small = is_small(night.recording for night in corpus.nights)
    work = partial(_run, names, calibrate)
    outcomes = list(run_each(work, corpus.nights, small=small, progress=progress))
    if refusals := [outcome.error for outcome in outcomes if outcome.error]:
        warn(
            f"the baselines are left out, since they need raw acceleration or counts. {refusals[0]}"
        )
        return {}

    nights = [outcome.result or {} for outcome in outcomes]
    found = {}
    for name in (name for name in names if all(name in night for night in nights)):
        labels = np.full(len(corpus.stages), LABEL_GAP, np.uint8)
        probabilities = np.zeros((len(labels), 2), np.uint8)
        for index, night in enumerate(nights):
            rows = np.flatnonzero(corpus.night_of_row == index)[: len(night[name])]
            table = night[name][: len(rows)]
            labels[rows], probabilities[rows] = table[:, 0], table[:, 1:]
        rival = by_classes[METHODS[name].classes]
        found[name] = replace(
            rival, title=METHODS[name].title, labels=labels, probabilities=probabilities
        )
    return found


def _run(names: list[str], calibrate: bool, night: Night) -> dict[str, np.ndarray]:
    """For each method, a row for each epoch: its label, then its probabilities."""
    key = night_key(night, names, calibrate)
    if (tables := caching.recall("baselines", key)) is not None:
        return tables
    with recorded_warnings():  # these were shown when the night was first read
        recording = night.load()[0]
        if not recording.sample_count and "counts" in recording.series:
            found = run_on_counts(recording)
        else:
            found = run_methods(names, recording, calibrate)
    tables = {
        name: np.column_stack([each.labels, each.probabilities]) for name, each in found.items()
    }
    caching.keep("baselines", key, tables)
    return tables
