"""The rate that stamps show, and the nominal rate that it stands for."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

COMMON_RATES_HZ = (
    1, 2, 4, 5, 8, 10, 12.5, 15, 16, 20, 25, 25.6, 26, 30, 32, 40, 50, 51.2, 52, 60, 64, 66.7, 70,
    75, 80, 85.7, 90, 100, 102.4, 104, 120, 125, 128, 200, 208, 250, 256, 400, 500, 512, 800, 1000,
)  # fmt: skip
MAX_DRIFT = 0.02  # an Axivity's 100 Hz may be 98.4


def typical_step(stamps: NDArray[Any]) -> float | None:
    """The time from one sample to the next, untroubled by holes, jitter and shared stamps."""
    ordered = np.sort(_longest_run(stamps[np.isfinite(stamps)]))
    firsts = np.append(0, np.flatnonzero(np.diff(ordered)) + 1)
    if len(firsts) < 2:
        return None
    distinct = ordered[firsts]
    steps = np.diff(distinct)
    if is_coarse(len(firsts), len(ordered)):
        if len(firsts) > 2:  # the first stamp's rows may be only its last few
            firsts, distinct = firsts[1:], distinct[1:]
    else:
        firsts = np.arange(len(distinct))
        even = abs(steps / np.median(steps) - 1) < 0.25
        in_packets = (~even).sum() >= 20 and steps[even].sum() < steps.sum() / 100
        if even.mean() >= 0.9 and not in_packets:
            return float(steps[even].mean())
    reach = min(200, max(1, len(firsts) // 4))
    spans = (distinct[reach:] - distinct[:-reach]) / (firsts[reach:] - firsts[:-reach])
    return float(np.median(spans))


def _longest_run(stamps: NDArray[Any]) -> NDArray[Any]:
    """The most stamps between two jumps back. Sorted together, overlaps would double the rate."""
    steps = np.diff(stamps)
    if not (steps < 0).any():
        return stamps
    jumps = np.flatnonzero(steps < -25 * np.median(abs(steps[steps != 0]))) + 1
    edges = np.concatenate([[0], jumps, [len(stamps)]])
    longest = int(np.argmax(np.diff(edges)))
    return stamps[edges[longest] : edges[longest + 1]]


def is_coarse(distinct_stamps: int, rows: int) -> bool:
    """Whether rows share stamps as a rule, and not because a few were written twice."""
    return distinct_stamps < 0.7 * rows


def nominal_rate(measured_hz: float) -> float:
    """The common rate that is near, or else the measured one to four digits."""
    nearest = min(COMMON_RATES_HZ, key=lambda rate: abs(measured_hz / rate - 1))
    if abs(measured_hz / nearest - 1) <= MAX_DRIFT:
        return float(nearest)
    return float(f"{measured_hz:.4g}")
