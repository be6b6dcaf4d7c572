"""The baselines by name, from a recording to its epochs."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from dozewood.epochs import FLAG_PARTIAL, LABEL_GAP, Epochs
from dozewood.features.feed import check_usable, epoch_count
from dozewood.features.readings import counts_per_epoch
from dozewood.heuristics import angle, counts, nonwear, scorers
from dozewood.heuristics.grid import LEAST_COVER, Block, blocks
from dozewood.heuristics.runs import Mask, mask_of
from dozewood.recordings import Calibration, Recording, fit_calibration
from dozewood.recordings.recording import Floats
from dozewood_codegen.errors import InputError
from dozewood_codegen.forest import WHOLE_VOTE

Meter = Callable[[Block], Floats]
"""Measures the blocks of one unbroken run in order, giving a row for each epoch."""
MeterMaker = Callable[[int], Meter]
"""From the grid's rate to a new meter."""

_ACTIGRAPH_CAP = 300  # Sadeh's formula was fitted to counts that seldom go higher


@dataclass(frozen=True)
class Method:
    title: str
    meter: MeterMaker
    row_shape: tuple[int, ...]
    decide: Callable[[Floats, datetime | None], Floats | Mask]
    """From the meter's rows, NaN in gaps, to each epoch's share of the second class."""
    classes: tuple[str, str] = ("wake", "sleep")


def _angle(_rate_hz: int) -> Meter:
    return angle.measure_angle


def _spread(_rate_hz: int) -> Meter:
    return nonwear.measure_spread


def _actigraph_y(rate_hz: int) -> Meter:
    by_second = counts.ActigraphCounts(rate_hz, axes=slice(1, 2))
    return lambda block: by_second(block).sum(axis=(1, 2))


def _van_hees(degrees: Floats, _start: datetime | None) -> Floats:
    shares: Floats = angle.sustained_inactivity(degrees.ravel()).reshape(degrees.shape).mean(axis=1)
    return shares


def _hdcza(degrees: Floats, start: datetime | None) -> Floats:
    since_noon_s = (start.hour - 12) % 24 * 3600 + start.minute * 60 + start.second if start else 0
    inside = mask_of(angle.sleep_windows(degrees.ravel(), since_noon_s), degrees.size)
    shares: Floats = inside.reshape(degrees.shape).mean(axis=1)
    return shares


def _by_minute(score: Callable[[Floats], Mask]) -> Callable[[Floats, datetime | None], Mask]:
    """Where a minute lacks one of its two epochs, the other counts twice."""

    def decide(by_epoch: Floats, _start: datetime | None) -> Mask:
        pairs = np.append(by_epoch, [np.nan] * (len(by_epoch) % 2)).reshape(-1, 2)
        by_minute = np.where(np.isnan(pairs), pairs[:, ::-1], pairs).sum(axis=1)
        return np.repeat(score(by_minute), 2)[: len(by_epoch)]

    return decide


def _cole_kripke_rescored(by_minute: Floats) -> Mask:
    return scorers.webster(scorers.cole_kripke(by_minute), ~np.isnan(by_minute))


def _sadeh_capped(by_minute: Floats) -> Mask:
    return scorers.sadeh(np.minimum(by_minute, _ACTIGRAPH_CAP))


METHODS: Mapping[str, Method] = {
    "vanhees": Method("van Hees 2015", _angle, (6,), _van_hees),
    "hdcza": Method("HDCZA sleep period", _angle, (6,), _hdcza),
    "sadeh": Method("Sadeh", counts.ZeroCrossings, (), _by_minute(scorers.sadeh)),
    "cole-kripke": Method(
        "Cole-Kripke", counts.ZeroCrossings, (), _by_minute(_cole_kripke_rescored)
    ),
    "oakley": Method("Oakley", _actigraph_y, (), _by_minute(scorers.oakley)),
    "sadeh-actigraph": Method("Sadeh, ActiGraph", _actigraph_y, (), _by_minute(_sadeh_capped)),
    "cole-kripke-actigraph": Method(
        "Cole-Kripke, ActiGraph", _actigraph_y, (), _by_minute(_cole_kripke_rescored)
    ),
    "nonwear": Method(
        "GGIR non-wear",
        _spread,
        (4, 3),
        lambda spread, _start: nonwear.nonwear_epochs(spread),
        classes=("wear", "nonwear"),
    ),
}


def find_method(name: str) -> Method:
    """Case, spaces, hyphens and underscores do not matter."""
    for known, method in METHODS.items():
        if known.replace("-", "") == re.sub(r"[-_ ]", "", name.lower()):
            return method
    raise InputError(f"there is no method {name!r}. Choose from {', '.join(METHODS)}.")


def run_method(name: str, recording: Recording, calibrate: bool = True) -> Epochs:
    """Label every 30 seconds by one of `METHODS`."""
    return run_methods([name], recording, calibrate)[name]


def run_methods(
    names: Iterable[str], recording: Recording, calibrate: bool = True
) -> dict[str, Epochs]:
    """Several methods, in one pass over the samples."""
    methods = {name: find_method(name) for name in names}
    rows, cover = _measure(methods.values(), recording, calibrate)
    return {
        name: _epochs(method, method.decide(rows[method.meter], recording.start), cover, recording)
        for name, method in methods.items()
    }


def run_on_counts(recording: Recording) -> dict[str, Epochs]:
    """The methods that score ActiGraph's counts, on the counts that a recording brings with it."""
    by_epoch = counts_per_epoch(recording)
    cover = np.where(np.isnan(by_epoch), 0.0, 1.0)
    return {
        name.removesuffix("-actigraph"): _epochs(
            each, each.decide(by_epoch, None), cover, recording
        )
        for name, each in METHODS.items()
        if each.meter is _actigraph_y
    }


def sleep_periods(recording: Recording, ignored: NDArray[np.int64]) -> Mask:
    """Whether each epoch lies in HDCZA's sleep period, taking the `ignored` epochs for gaps."""
    degrees = _measure([METHODS["hdcza"]], recording, calibrate=True)[0][_angle]
    degrees[ignored] = np.nan
    return _hdcza(degrees, recording.start) >= 0.5


def _measure(
    methods: Iterable[Method], recording: Recording, calibrate: bool
) -> tuple[dict[MeterMaker, Floats], Floats]:
    """Each meter's rows, and the share of each epoch that has data."""
    check_usable(recording)
    count = epoch_count(recording)
    rows = {each.meter: np.full((count, *each.row_shape), np.nan) for each in methods}
    cover = np.zeros(count)
    meters: dict[MeterMaker, Meter] = {}
    expected = -1
    for block in blocks(recording, fit_calibration(recording) if calibrate else Calibration()):
        if block.epochs.start != expected:
            meters = {make: make(block.rate_hz) for make in rows}
        expected = block.epochs.stop
        cover[block.epochs] = block.has_data.mean(axis=1)
        for make, meter in meters.items():
            rows[make][block.epochs] = meter(block)
    for measured in rows.values():
        measured[cover < LEAST_COVER] = np.nan
    return rows, cover


def _epochs(method: Method, share: Floats | Mask, cover: Floats, recording: Recording) -> Epochs:
    is_gap = cover < LEAST_COVER
    second = np.rint(share * WHOLE_VOTE)  # an even split rounds up to 128
    probabilities = np.column_stack([WHOLE_VOTE - second, second]) * ~is_gap[:, None]
    return Epochs(
        method.classes,
        recording.start,
        labels=np.where(is_gap, LABEL_GAP, probabilities.argmax(axis=1)).astype(np.uint8),
        flags=(FLAG_PARTIAL * ((cover < 1) & ~is_gap)).astype(np.uint8),
        probabilities=probabilities.astype(np.uint8),
        votes=probabilities.astype(np.uint32),
        features=np.zeros((len(cover), 0), np.int16),
    )
