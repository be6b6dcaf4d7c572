"""A data set's integer features and sleep stages, as one table."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import joblib
import numpy as np
from numpy.typing import NDArray

from dozewood.features.feed import make_feed
from dozewood.features.table import FeatureTable, compute_features
from dozewood.recordings import Night, align_labels
from dozewood.training import nonwear
from dozewood_codegen.errors import DozewoodWarning, warn

_NREM = ("n1", "n2", "n3", "nrem")
_SLEEP = (*_NREM, "rem", "sleep")
_STAGES_OF = {
    "wear": ("wear", "wake", *_SLEEP),
    "sleep": _SLEEP,
    "nrem": _NREM,
    "light": ("n1", "n2"),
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
    """Compute every night's features, on all cores.

    `with_nonwear` labels the time outside each sleep study, and adds simulated non-wear if the
    data hold too little of their own.
    """
    loaded = _load_nights(nights, features, with_nonwear, calibrate, align, progress)
    own_stages = np.concatenate([stages for _, stages in loaded])
    if with_nonwear and np.mean(own_stages == "nonwear") < _LEAST_NONWEAR:
        warn("the data set has too little non-wear to learn from, so simulated non-wear is added")
        simulated = nonwear.simulated_nonwear(nights)
        loaded += _load_nights(simulated, features, False, False, False, None)
        nights = [*nights, *simulated]
    tables, stages = zip(*loaded, strict=True)
    table = FeatureTable(
        tuple(features),
        _join([each.values for each in tables], 0),
        _join([each.is_gap for each in tables], True),
        _join([each.flags for each in tables], 0),
    )
    night_of_row = np.repeat(np.arange(len(nights)), [len(each) + 1 for each in stages])
    return Corpus(nights, table, _join(stages, ""), night_of_row)


def _join(arrays: Sequence[np.ndarray], closing: int | str) -> np.ndarray:
    return np.concatenate([np.insert(each, len(each), closing, axis=0) for each in arrays])


def _load_nights(
    nights: Sequence[Night],
    features: Sequence[str],
    with_nonwear: bool,
    calibrate: bool,
    align: bool,
    progress: Callable[[float], None] | None,
) -> list[tuple[FeatureTable, NDArray[np.str_]]]:
    parallel = joblib.Parallel(n_jobs=-1 if len(nights) > 8 else 1, return_as="generator")
    loaded = []
    for table, stages, messages in parallel(
        joblib.delayed(_load_night)(night, features, with_nonwear, calibrate, align)
        for night in nights
    ):
        loaded.append((table, stages))
        for message in messages:
            warn(message)
        if progress:
            progress(len(loaded) / len(nights))
    return loaded


def _load_night(
    night: Night, features: Sequence[str], with_nonwear: bool, calibrate: bool, align: bool
) -> tuple[FeatureTable, NDArray[np.str_], list[str]]:
    """Warnings are returned, since those of a worker process would not reach the user."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DozewoodWarning)
        recording, hypnogram = night.load()
        if align:
            alignment = align_labels(recording, hypnogram)
            hypnogram = alignment.hypnogram
            warn(
                f"{night.name}: moved the labels by {alignment.offset_s:+.0f} s to fit the movement"
            )
        table = compute_features(make_feed(recording, calibrate), features)
    stages = hypnogram.epoch_stages(len(table.is_gap))
    if with_nonwear:
        stages = nonwear.label_unscored(recording, stages)
    return table, np.where(table.is_gap, "", stages), [str(warning.message) for warning in caught]
