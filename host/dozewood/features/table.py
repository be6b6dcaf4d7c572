"""The integer features of every epoch of a feed."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from dozewood.features import movement, wrist
from dozewood.features.feed import Feed
from dozewood.features.fixed import Integers, divide_nearest
from dozewood.features.frontend import FrontEnd
from dozewood_codegen.features import Feature, look_up


class Signal(Protocol):
    def measure(self, ticks: Integers) -> dict[str, Integers]:
        """The measures of the next epochs of an unbroken run."""


_SIGNALS: dict[str, Callable[[], Signal]] = {
    "enmo": wrist.Enmo,
    "anglez": wrist.AngleZ,
    "lids": wrist.Lids,
    "movement": movement.Movement,
}


@dataclass(frozen=True, eq=False)
class FeatureTable:
    """A row for each epoch. A gap's row is all zeros."""

    names: tuple[str, ...]
    values: NDArray[np.int16]
    is_gap: NDArray[np.bool_]
    flags: NDArray[np.uint8]
    """The front end's: clipped and partial."""

    def select(self, names: Sequence[str]) -> "FeatureTable":
        columns = [self.names.index(name) for name in names]
        return FeatureTable(tuple(names), self.values[:, columns], self.is_gap, self.flags)


def unbroken_runs(is_gap: NDArray[np.bool_]) -> Iterator[slice]:
    """The stretches between gaps. Each starts with no history and ends with no look-ahead."""
    edges = np.flatnonzero(np.diff(is_gap, prepend=True, append=True)).tolist()
    return map(slice, edges[::2], edges[1::2])


def window_sums(values: Integers, first: int, last: int) -> tuple[Integers, Integers]:
    """For each row k, the sum of those rows from k + first to k + last that exist, and how many."""
    totals = np.insert(np.cumsum(values, axis=0), 0, 0, axis=0)
    rows = np.arange(len(values))
    starts, stops = (rows + first).clip(0, len(values)), (rows + last + 1).clip(0, len(values))
    return totals[stops] - totals[starts], stops - starts


def compute_features(feed: Feed, names: Sequence[str]) -> FeatureTable:
    features = look_up(names)
    needed = {feature.measure.signal for feature in features}
    front_end = FrontEnd(feed)
    batches = []
    signals: list[Signal] = []
    expected = -1
    for batch in front_end:
        if batch.first_epoch != expected:
            signals = [make() for name, make in _SIGNALS.items() if name in needed]
        expected = batch.first_epoch + len(batch.flags)
        measures = {k: v for signal in signals for k, v in signal.measure(batch.ticks).items()}
        columns = np.column_stack([measures[feature.measure.name] for feature in features])
        batches.append((slice(batch.first_epoch, expected), columns.astype(np.int16), batch.flags))

    count = front_end.epoch_count
    values = np.zeros((count, len(features)), np.int16)
    is_gap, flags = np.ones(count, bool), np.zeros(count, np.uint8)
    for rows, columns, its_flags in batches:
        values[rows], is_gap[rows], flags[rows] = columns, False, its_flags
    for run in unbroken_runs(is_gap):
        for column, feature in enumerate(features):
            values[run, column] = _through_window(feature, values[run, column].astype(np.int64))
    return FeatureTable(tuple(names), values, is_gap, flags)


def _through_window(feature: Feature, measure: Integers) -> Integers:
    def mean(first: int, last: int) -> Integers:
        sums, counts = window_sums(measure, first, last)
        return np.where(counts == 0, measure, divide_nearest(sums, np.maximum(counts, 1)))

    match feature.window:
        case "now":
            return measure
        case "change_from":
            return measure - mean(-feature.behind, -1)
        case "change_to":
            return mean(1, feature.ahead) - measure
        case "later":
            return measure[np.minimum(np.arange(len(measure)) + feature.ahead, len(measure) - 1)]
