"""Put samples in order of time: mend clock changes, wild stamps, overlaps and shared stamps."""

from dataclasses import dataclass, replace
from datetime import tzinfo
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dozewood.recordings.recording import MAX_DAYS
from dozewood.recordings.tables.stamps import DAY_US, SECOND_US
from dozewood.recordings.timeline.clock import HOUR_US, Clock, corrections
from dozewood.recordings.timeline.rate import is_coarse
from dozewood_codegen.errors import InputError, warn

Stamps = NDArray[np.int64]

MAX_STRETCHES = 200_000
MAX_STRAY_S = 10  # of samples; a wild stamp may belong to a whole block of them
JUMP_FORWARD_US = 2 * SECOND_US
JUMP_BACK_US = SECOND_US
MAX_PACKET_US = 100_000
DOUBTFUL_HOLE_DAYS = 7


@dataclass(frozen=True)
class Stretch:
    """Rows `first` up to `stop` of the file, whose stamps run on without a jump."""

    first: int
    stop: int
    first_us: int
    last_us: int
    correction_us: int = 0

    def __len__(self) -> int:
        return self.stop - self.first


def add_stretches(name: str, stretches: list[Stretch], stamps: Stamps) -> None:
    """Extend `stretches` by the file's next rows."""
    base = stretches[-1].stop if stretches else 0
    steps = np.diff(stamps, prepend=stretches[-1].last_us if stretches else stamps[0])
    forward = float(JUMP_FORWARD_US)
    if (steps > forward).any():  # stamps to the minute jump as a rule
        forward = max(forward, min(90 * SECOND_US, 1.5 * float(np.median(steps[steps > 0]))))
    jumps = (steps > forward) | (steps < -JUMP_BACK_US)
    edges = [0, *(np.flatnonzero(jumps[1:]) + 1).tolist(), len(stamps)]
    if len(stretches) + len(edges) > MAX_STRETCHES:
        raise scattered(name)
    for first, stop in pairwise(edges):
        stretch = Stretch(base + first, base + stop, int(stamps[first]), int(stamps[stop - 1]))
        if stretches and not jumps[first]:
            stretch = replace(stretches.pop(), stop=stretch.stop, last_us=stretch.last_us)
        stretches.append(stretch)


def scattered(name: str) -> InputError:
    """The error for stamps in no usable order."""
    return InputError(
        f"{name}: its times jump about too often to follow. Sort the rows by time, "
        "or name the time column with --columns."
    )


def in_time_order(
    name: str, stretches: list[Stretch], clock: Clock, zone: tzinfo | None, rate_hz: float
) -> list[Stretch]:
    """The stretches to keep, corrected for changes of the clock and sorted."""
    stray_rows = min(MAX_STRAY_S * rate_hz, stretches[-1].stop / 10)
    kept = _without_spikes(stretches, stray_rows)
    jumps = [(earlier.last_us, later.first_us) for earlier, later in pairwise(kept)]
    for index, total in enumerate(corrections(name, clock, zone, jumps), 1):
        old = kept[index]
        kept[index] = Stretch(old.first, old.stop, old.first_us + total, old.last_us + total, total)
    kept.sort(key=lambda stretch: stretch.first_us)
    lost = stretches[-1].stop - sum(map(len, kept))
    budget = 2 * stray_rows
    for end, neighbour in ((-1, -2), (0, 1)):
        while len(kept) > 1 and len(kept[end]) <= min(stray_rows, budget):
            earlier, later = sorted((kept[end], kept[neighbour]), key=lambda s: s.first_us)
            reach_us = HOUR_US if len(kept[end]) > 2 else 90 * SECOND_US
            if later.first_us - earlier.last_us <= reach_us:
                break
            budget -= len(kept[end])
            lost += len(kept.pop(end))
    days = (max(stretch.last_us for stretch in kept) - kept[0].first_us) / DAY_US
    if days > MAX_DAYS:
        raise InputError(
            f"{name}: spans {days:,.0f} days, over the limit of {MAX_DAYS}. "
            "Correct the rows whose clock was wrong, or split the file."
        )
    hole_days = max((b.first_us - a.last_us for a, b in pairwise(kept)), default=0) / DAY_US
    if hole_days > DOUBTFUL_HOLE_DAYS:
        warn(f"{name}: has a hole of {hole_days:.0f} days. If the clock was wrong, split the file.")
    if lost:
        warn(f"{name}: left out {lost:,} samples whose times lie far from their neighbours'.")
    if any(later.first < earlier.first for earlier, later in pairwise(kept)):
        warn(f"{name}: some rows were out of order, and are read in the order of their times.")
    return kept


def _without_spikes(stretches: list[Stretch], stray_rows: float) -> list[Stretch]:
    """Drop each short stretch that leaves a steady run of time, which then carries on."""
    kept = stretches[:1]
    for stretch, following in pairwise(stretches[1:]):
        resumes = 0 <= following.first_us - kept[-1].last_us <= 2 * MAX_STRAY_S * SECOND_US
        between = kept[-1].last_us <= stretch.first_us <= following.first_us
        is_short = len(stretch) <= stray_rows and len(stretch) < len(kept[-1]) + len(following) - 1
        if between or not (resumes and is_short):
            kept.append(stretch)
    return kept + stretches[1:][-1:]


def without_bursts(stamps: Stamps, period_us: float) -> Stamps:
    """Where packets were stamped as they arrived, give each packet's rows one shared stamp."""
    steps = np.diff(stamps)
    within = (steps >= 0) & (steps < period_us / 4)
    if np.count_nonzero(within) <= 0.45 * len(steps):
        return stamps
    firsts = np.append(0, np.flatnonzero(~within) + 1)
    counts = np.diff(firsts, append=len(stamps))
    # A stretch at a far higher rate is no packet.
    is_packet = stamps[firsts + counts - 1] - stamps[firsts] < MAX_PACKET_US
    return np.where(np.repeat(is_packet, counts), np.repeat(stamps[firsts], counts), stamps)


def repeated_rows(stamps: Stamps, values: NDArray[Any]) -> NDArray[np.bool_]:
    """Rows, sorted by time, that were written twice. Rows that share a coarse stamp are not."""
    repeated = np.append(False, np.diff(stamps) == 0)
    if is_coarse(len(stamps) - int(repeated.sum()), len(stamps)):
        return np.zeros(len(stamps), bool)
    repeated[1:] &= (values[1:] == values[:-1]).all(axis=1)
    return repeated


def spread(stamps: Stamps, period_us: float) -> Stamps:
    """Give sorted rows that share a stamp their own times, a period apart where there is room."""
    firsts = np.append(0, np.flatnonzero(np.diff(stamps)) + 1)
    counts = np.diff(firsts, append=len(stamps))
    starts = stamps[firsts].astype(np.float64)
    usual = float(np.median(np.diff(starts))) if len(starts) > 1 else np.inf
    room = np.append(np.diff(starts), usual)
    spacing = np.minimum(room / counts, period_us)
    if len(starts) > 1 and room[0] < 1.5 * usual and is_coarse(len(firsts), len(stamps)):
        starts[0] += room[0] - counts[0] * spacing[0]  # it began part-way through its stamp
    place = np.arange(len(stamps)) - np.repeat(firsts, counts)
    times = np.repeat(starts, counts) + place * np.repeat(spacing, counts)
    return np.asarray(np.rint(times), np.int64)
