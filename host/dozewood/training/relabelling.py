"""The papers' ways to tidy a hypnogram before learning from it. Each takes one night's stages."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from dozewood.features.table import window_sums
from dozewood.reports.measures import is_asleep
from dozewood.training.corpus import Corpus
from dozewood_codegen.errors import InputError

Stages = NDArray[np.str_]
AS_SCORED = "scored"


def median_filter(stages: Stages, reach: int) -> Stages:
    """Sleep or wake, by the majority within `reach` epochs either way. A tie changes nothing."""
    own = is_asleep(stages).astype(np.int64) - (stages == "wake")
    majority, _ = window_sums(own, -reach, reach)
    return np.where(own * majority < 0, np.where(majority > 0, "sleep", "wake"), stages)


def without_transitions(stages: Stages) -> Stages:
    """The epochs on both sides of a change of stage lose their labels."""
    changes = (stages[1:] != stages[:-1]) & (stages[1:] != "") & (stages[:-1] != "")
    return np.where(np.append(changes, False) | np.append(False, changes), "", stages)


def out_of_bed_around(stages: Stages) -> Stages:
    """All before the first label and after the last is out of bed."""
    scored, epochs = np.flatnonzero(stages != ""), np.arange(len(stages))
    if not len(scored):
        return stages
    return np.where((epochs < scored[0]) | (epochs > scored[-1]), "out_of_bed", stages)


@dataclass(frozen=True)
class Rule:
    change: Callable[[Stages], Stages]
    meaning: str


RULES: Mapping[str, Rule] = {
    "bed": Rule(out_of_bed_around, "Time before and after each hypnogram counts as out of bed."),
    "median5": Rule(partial(median_filter, reach=5), "The labels are a 5-minute median."),
    "median10": Rule(partial(median_filter, reach=10), "The labels are a 10-minute median."),
    "steady": Rule(without_transitions, "Epochs next to a change of stage are left out."),
}
"""In the order in which they apply."""


def parse_rules(text: str) -> tuple[str, ...]:
    """From `--labels`."""
    names = [name.strip() for name in text.split(",")]
    if unknown := [name for name in names if name not in (AS_SCORED, *RULES)]:
        raise InputError(
            f"there is no --labels {unknown[0]!r}. Choose from {AS_SCORED}, {', '.join(RULES)}, "
            "or join several with commas."
        )
    return tuple(name for name in RULES if name in names)


def relabel(corpus: Corpus, rules: Sequence[str]) -> Corpus:
    stages, firsts = corpus.stages, np.flatnonzero(np.diff(corpus.night_of_row)) + 1
    for name in rules:
        changed = [RULES[name].change(night) for night in np.split(stages, firsts)]
        stages = np.where(corpus.table.is_gap, "", np.concatenate(changed))
    return replace(corpus, stages=stages)
