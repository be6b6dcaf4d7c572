"""A data set's integer features and sleep stages, as one table."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from dozewood.features.table import FeatureTable
from dozewood.recordings import Night
from dozewood.training import nonwear
from dozewood.training.nights import Labelled, Preparation
from dozewood.workers import is_small, run_each
from dozewood_codegen.errors import InputError, warn

_NREM = ("n1", "n2", "n3", "nrem")
_SLEEP = (*_NREM, "rem", "sleep")
_STAGES_OF = {
    "wear": ("wear", "wake", *_SLEEP),
    "sleep": _SLEEP,
    "nrem": _NREM,
    "light": ("n1", "n2"),
    "deep": ("n3",),
    "in_bed": ("in_bed", "wake", *_SLEEP),
}
_LEAST_NONWEAR = 0.05  # of all epochs


@dataclass(frozen=True, eq=False)
class Corpus:
    """Nights end to end, each closed by a gap so that no window spans two."""

    nights: Sequence[Night]
    table: FeatureTable
    stages: NDArray[np.str_]
    """Empty where an epoch is unscored or a gap."""
    night_of_row: NDArray[np.int64]
    left_out: tuple[str, ...] = ()
    """The names of the nights that could not be read."""

    @property
    def people(self) -> NDArray[np.str_]:
        """Whose each row is."""
        return np.array([night.subject for night in self.nights])[self.night_of_row]

    @property
    def simulated_nights(self) -> int:
        """How many of the last nights are simulated non-wear."""
        return sum(night.source == nonwear.SIMULATED for night in self.nights)

    def targets(self, outcomes: Iterable[str]) -> NDArray[np.int64]:
        """For each row, the index of the outcome that its stage belongs to, or -1."""
        targets = np.full(len(self.stages), -1)
        for index, outcome in enumerate(outcomes):
            targets[np.isin(self.stages, _STAGES_OF.get(outcome, (outcome,)))] = index
        return targets

    def take(self, rows: NDArray[np.bool_]) -> "Corpus":
        """Some whole nights."""
        table = self.table
        return replace(
            self,
            table=FeatureTable(
                table.names, table.values[rows], table.is_gap[rows], table.flags[rows]
            ),
            stages=self.stages[rows],
            night_of_row=self.night_of_row[rows],
        )


def load_corpus(
    nights: Sequence[Night],
    features: Sequence[str],
    *,
    with_nonwear: bool = False,
    calibrate: bool = True,
    align: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Corpus:
    """Compute every night's features, on all cores. A bad night is left out, with a warning.

    `with_nonwear` labels the time outside each sleep study, and adds simulated non-wear if the
    data hold too little of their own.
    """
    preparation = Preparation(tuple(features), with_nonwear, calibrate, align)
    loaded, left_out = _load(nights, preparation, progress)
    own_stages = np.concatenate([stages for _, (_, stages) in loaded])
    if with_nonwear and np.mean(own_stages == "nonwear") < _LEAST_NONWEAR:
        warn("the data set has too little non-wear to learn from, so simulated non-wear is added")
        simulated = nonwear.simulated_nonwear([night for night, _ in loaded])
        loaded += _load(simulated, Preparation(tuple(features), calibrate=False), None)[0]
    tables, stages = zip(*(labelled for _, labelled in loaded), strict=True)
    table = FeatureTable(
        tuple(features),
        _join([each.values for each in tables], 0),
        _join([each.is_gap for each in tables], True),
        _join([each.flags for each in tables], 0),
    )
    night_of_row = np.repeat(np.arange(len(loaded)), [len(each) + 1 for each in stages])
    return Corpus([night for night, _ in loaded], table, _join(stages, ""), night_of_row, left_out)


def _load(
    nights: Sequence[Night], preparation: Preparation, progress: Callable[[float], None] | None
) -> tuple[list[tuple[Night, Labelled]], tuple[str, ...]]:
    """The nights that could be read, and the names of the others."""
    small = is_small(night.recording for night in nights)
    outcomes = run_each(
        preparation, nights, name=attrgetter("name"), small=small, progress=progress
    )
    pairs = list(zip(nights, outcomes, strict=True))
    failures = {night.name: outcome.error for night, outcome in pairs if outcome.error}
    if len(failures) == len(nights):
        raise InputError(next(iter(failures.values())))
    for name, error in failures.items():
        warn(f"left out {name}: {error}")
    return [(night, each.result) for night, each in pairs if each.result], tuple(failures)


def _join(arrays: Sequence[np.ndarray], closing: int | str) -> np.ndarray:
    return np.concatenate([np.insert(each, len(each), closing, axis=0) for each in arrays])
