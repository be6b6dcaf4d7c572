"""A hypnogram: stretches of time, each with a sleep stage."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dozewood.recordings.recording import MAX_DAYS, Floats
from dozewood_codegen.errors import InputError

EPOCH_S = 30.0
STAGES = ("wake", "n1", "n2", "n3", "rem", "sleep", "nrem", "nonwear", "in_bed", "out_of_bed")
UNSCORED = ""
MIN_COVER = 0.7


@dataclass(frozen=True, eq=False)
class Hypnogram:
    """Stretches in order of onset. Where two overlap, the later one ends the earlier."""

    onsets_s: Floats
    durations_s: Floats
    stages: NDArray[np.str_]
    """One of `STAGES`, or `UNSCORED`."""
    start: datetime | None = None
    """The time that onsets count from, where the file has a clock."""
    time_of_day: bool = False
    """True when onsets count from a midnight: that of `start` or the next, or without it, any."""
    name: str = "hypnogram"
    elapsed: bool = False
    """True when onsets are a file's own seconds, a clock that its recording may share."""

    @classmethod
    def from_epochs(
        cls, stages: Sequence[str] | NDArray[np.str_], epoch_s: float = EPOCH_S
    ) -> "Hypnogram":
        """One stage for each consecutive epoch, from the recording's first sample."""
        count = len(stages)
        return cls(
            np.arange(count, dtype=float) * epoch_s, np.full(count, epoch_s), np.array(stages, str)
        )

    @classmethod
    def from_samples(cls, times_s: Floats, ends_s: Floats, stages: NDArray[np.str_]) -> "Hypnogram":
        """Join labelled rows that follow each other into stretches."""
        differs = (stages[1:] != stages[:-1]) | (times_s[1:] > ends_s[:-1] + 1e-6)
        firsts = np.append(0, np.flatnonzero(differs) + 1)
        lasts = np.append(firsts[1:], len(stages)) - 1
        return cls(times_s[firsts], ends_s[lasts] - times_s[firsts], stages[firsts])

    @classmethod
    def from_events(
        cls,
        name: str,
        onsets_s: ArrayLike,
        durations_s: ArrayLike,
        stages: Sequence[str] | NDArray[np.str_],
    ) -> "Hypnogram":
        """Check and sort what a file lists."""
        onsets, durations = np.asarray(onsets_s, np.float64), np.asarray(durations_s, np.float64)
        names = np.array(stages, str)
        if not (names != UNSCORED).any():
            raise InputError(f"{name}: holds no sleep stage. Export the scored hypnogram.")
        limit_s = MAX_DAYS * 86400
        if not ((abs(onsets) <= limit_s) & (durations >= 0) & (durations <= limit_s)).all():
            raise InputError(
                f"{name}: has a label whose time is missing, runs backwards or lies over "
                f"{MAX_DAYS} days from the first. Correct it."
            )
        order = np.argsort(onsets, kind="stable")
        return cls(onsets[order], durations[order], names[order], name=name)

    def shifted(self, offset_s: float) -> "Hypnogram":
        """The same labels, `offset_s` later."""
        return replace(self, onsets_s=self.onsets_s + offset_s)

    def ends_s(self) -> Floats:
        """When each stretch ends."""
        following_s = np.append(self.onsets_s[1:], np.inf)
        return np.asarray(np.minimum(self.onsets_s + self.durations_s, following_s))

    def epoch_stages(self, count: int, epoch_s: float = EPOCH_S) -> NDArray[np.str_]:
        """The stage of each of the first `count` epochs: the one that covers 70% of it."""
        edges = np.arange(count + 1, dtype=float) * epoch_s
        ends = self.ends_s()
        result = np.full(count, UNSCORED, dtype=f"U{max(map(len, STAGES))}")
        for stage in STAGES:
            own = self.stages == stage
            if own.any():
                covered = _seconds_before(edges, self.onsets_s[own], ends[own])
                result[np.diff(covered) >= MIN_COVER * epoch_s - 1e-6] = stage
        return result


def _seconds_before(edges: Floats, onsets: Floats, ends: Floats) -> Floats:
    """How much of the disjoint stretches lies before each edge."""
    totals = np.append(0.0, np.cumsum(ends - onsets))
    knots = np.column_stack([onsets, ends]).ravel()
    seconds = np.column_stack([totals[:-1], totals[1:]]).ravel()
    return np.asarray(np.interp(edges, knots, seconds))
