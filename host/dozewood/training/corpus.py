"""A data set's integer features and sleep stages, as one table."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import joblib
import numpy as np
from numpy.typing import NDArray

from dozewood.features.feed import make_feed
from dozewood.features.table import FeatureTable, compute_features
from dozewood.recordings import Night
from dozewood_codegen.errors import DozewoodWarning, warn

_NREM = ("n1", "n2", "n3", "nrem")
_SLEEP = (*_NREM, "rem", "sleep")
_STAGES_OF = {"wear": ("wake", *_SLEEP), "sleep": _SLEEP, "nrem": _NREM, "light": ("n1", "n2")}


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
    calibrate: bool = True,
    align: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Corpus:
    """Compute every night's features, on all cores."""
    parallel = joblib.Parallel(n_jobs=-1 if len(nights) > 8 else 1, return_as="generator")
    tables, stages = [], []
    for table, its_stages, messages in parallel(
        joblib.delayed(_load_night)(night, features, calibrate, align) for night in nights
    ):
        tables.append(table)
        stages.append(its_stages)
        for message in messages:
            warn(message)
        if progress:
            progress(len(tables) / len(nights))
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


def _load_night(
    night: Night, features: Sequence[str], calibrate: bool, align: bool
) -> tuple[FeatureTable, NDArray[np.str_], list[str]]:
    """Warnings are returned, since those of a worker process would not reach the user."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DozewoodWarning)
        recording, hypnogram = night.load()
        if align:
            from dozewood.recordings import align_labels

            alignment = align_labels(recording, hypnogram)
            hypnogram = alignment.hypnogram
            warn(
                f"{night.name}: moved the labels by {alignment.offset_s:+.0f} s to fit the movement"
            )
        table = compute_features(make_feed(recording, calibrate), features)
    stages = np.where(table.is_gap, "", hypnogram.epoch_stages(len(table.is_gap)))
    return table, stages, [str(warning.message) for warning in caught]
