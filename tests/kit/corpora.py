"""Corpora of made-up features with a known cause, for tests of learners."""

from dataclasses import replace

import numpy as np

from dozewood.features.table import FeatureTable
from dozewood.recordings import Night
from dozewood.training.budget import Budget
from dozewood.training.corpus import Corpus
from dozewood.training.recipe import SLEEP_WAKE, Recipe
from dozewood.training.task import Task
from dozewood_codegen.features import look_up
from kit.voters import NAMES


def corpus_of(nights, values=None, names=NAMES):
    """`nights` holds each person's stages, and `values` their rows of features."""
    stages = np.concatenate([[*night, ""] for night in nights])
    night_of_row = np.repeat(np.arange(len(nights)), [len(night) + 1 for night in nights])
    is_gap = np.diff(night_of_row, append=-1) != 0
    table = np.zeros((len(stages), len(names)), np.int16)
    if values is not None:
        table[~is_gap] = np.concatenate(values)
    people = [Night(f"night {n}", f"person {n}", None, load=None) for n in range(len(nights))]
    flags = np.zeros(len(stages), np.uint8)
    return Corpus(people, FeatureTable(tuple(names), table, is_gap, flags), stages, night_of_row)


def noisy_corpus(stages=("wake", "sleep"), *, people=6, epochs=160, noise=0.3, seed=0):
    """Stages in stretches of 20 epochs. Stage k raises feature k by 1,000; the last is noise."""
    random = np.random.default_rng(seed)
    order = np.resize(np.arange(len(stages)), epochs // 20)
    codes = [np.repeat(random.permutation(order), 20) for _ in range(people)]
    values = [
        5000 + 1000 * (np.eye(len(NAMES))[own] + random.normal(0, noise, (len(own), len(NAMES))))
        for own in codes
    ]
    return corpus_of([np.array(stages)[own] for own in codes], values)


def task_of(corpus, learner, hierarchy=SLEEP_WAKE, *, seed=0, **budget):
    recipe = Recipe("made up", (look_up(corpus.table.names),), {"own": hierarchy}, {"own": learner})
    return Task(corpus, replace(recipe, folds=3), Budget(**budget), seed)
