"""The integer features of every epoch of a feed."""

import importlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from dozewood.epochs import FLAG_DROPOUT
from dozewood.features.feed import Feed
from dozewood.features.fixed import Integers, divide_nearest
from dozewood.features.frontend import FrontEnd
from dozewood.features.readings import Readings, no_readings
from dozewood_codegen.declarations import NO_VALUE
from dozewood_codegen.features import MODULES, Feature, look_up, needs_of
from dozewood_codegen.inputs import INPUTS


class Signal(Protocol):
    def measure(self, ticks: Integers) -> dict[str, Integers]:
        """The measures of the next epochs of an unbroken run."""


InputSignal = Callable[[Readings], dict[str, Integers]]
"""Gives the measures of one whole unbroken run."""


@dataclass(frozen=True, eq=False)
class FeatureTable:
    """A row for each epoch. A gap's row is all zeros."""

    names: tuple[str, ...]
    values: NDArray[np.int16]
    is_gap: NDArray[np.bool_]
    flags: NDArray[np.uint8]
    """Clipped, partial and dropout."""

    @property
    def absent(self) -> list[str]:
        """The features that have no value in any epoch."""
        is_absent = (self.values[~self.is_gap] == NO_VALUE).all(axis=0)
        return [name for name, absent in zip(self.names, is_absent, strict=True) if absent]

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
    """A feature whose sensor the feed lacks, be that the accelerometer, is `NO_VALUE`."""
    features = look_up(names)
    needs = needs_of(features)
    if feed.readings and not (needs.samples and feed.sample_count):
        table = _without_ticks(names, feed.readings().accepted())
    else:
        table = _of_ticks(feed, features, needs.rate_hz)
        if not needs.samples:
            table = _without_ticks(names, no_readings(len(table.is_gap)))
    if needs.inputs:
        readings = feed.readings().accepted() if feed.readings else no_readings(len(table.is_gap))
        _measure_inputs(table, features, readings)
        for either in needs.inputs:
            table.flags[~readings.heard(*either) & ~table.is_gap] |= FLAG_DROPOUT
    for run in unbroken_runs(table.is_gap):
        for column, feature in enumerate(features):
            measure = table.values[run, column].astype(np.int64)
            if (measure != NO_VALUE).any():
                table.values[run, column] = _through_window(feature, measure)
    return table


def _without_ticks(names: Sequence[str], readings: Readings) -> FeatureTable:
    """No values yet. An epoch is a gap if no sensor gave a reading in it."""
    is_gap = ~readings.heard(*(name for name in INPUTS if name != "clock"))
    values = np.zeros((len(is_gap), len(names)), np.int16)
    values[~is_gap] = NO_VALUE
    return FeatureTable(tuple(names), values, is_gap, np.zeros(len(is_gap), np.uint8))


def _of_ticks(feed: Feed, features: Sequence[Feature], rate_hz: int) -> FeatureTable:
    """The measures of the signals that follow the ticks."""
    makers: list[Callable[[], Signal]] = _references(features, "OF_TICKS")
    front_end = FrontEnd(feed, rate_hz)
    batches = []
    signals: list[Signal] = []
    expected = -1
    for batch in front_end:
        if batch.first_epoch != expected:
            signals = [make() for make in makers]
        expected = batch.first_epoch + len(batch.flags)
        measures = {k: v for signal in signals for k, v in signal.measure(batch.ticks).items()}
        columns = np.zeros((len(batch.flags), len(features)), np.int16)
        _fill(columns, features, measures)
        batches.append((slice(batch.first_epoch, expected), columns, batch.flags))

    count = front_end.epoch_count
    values = np.zeros((count, len(features)), np.int16)
    is_gap, flags = np.ones(count, bool), np.zeros(count, np.uint8)
    for rows, columns, its_flags in batches:
        values[rows], is_gap[rows], flags[rows] = columns, False, its_flags
    return FeatureTable(tuple(feature.name for feature in features), values, is_gap, flags)


def _measure_inputs(table: FeatureTable, features: Sequence[Feature], readings: Readings) -> None:
    signals: list[InputSignal] = _references(features, "OF_INPUTS")
    for run in unbroken_runs(table.is_gap):
        own = readings.within(run)
        for signal in signals:
            _fill(table.values[run], features, signal(own))


def _references(features: Sequence[Feature], listing: str) -> list[Any]:
    """What the papers' modules list for the signals that these features measure."""
    needed = {feature.measure.signal for feature in features}
    found = []
    for paper, declared in MODULES.items():
        if any(signal.name in needed for signal in declared.SIGNALS):
            module = importlib.import_module(f"dozewood.features.signals.{paper}")
            found += [own for name, own in getattr(module, listing, {}).items() if name in needed]
    return found


def _fill(
    values: NDArray[np.int16], features: Sequence[Feature], measures: dict[str, Integers]
) -> None:
    for column, feature in enumerate(features):
        if feature.measure.name in measures:
            values[:, column] = measures[feature.measure.name]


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
        case "earlier":
            return measure[np.maximum(np.arange(len(measure)) - feature.behind, 0)]
