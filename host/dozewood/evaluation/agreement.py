"""Bland-Altman agreement on night measures, with BCa intervals from resampling people."""

import warnings

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from dozewood.evaluation.metrics import Answers, ratio
from dozewood.evaluation.summaries import Facts, number
from dozewood.recordings.recording import Floats
from dozewood.reports.measures import UNKNOWN_LABELS, measure_sleep
from dozewood.training.corpus import Corpus

MEASURES = {
    "sleep_period_min": "Sleep period, min",
    "total_sleep_min": "Total sleep, min",
    "efficiency_percent": "Efficiency, %",
    "onset_latency_min": "Onset latency, min",
    "persistent_sleep_latency_min": "Latency to persistent sleep, min",
    "wake_after_onset_min": "Wake after onset, min",
    "awakenings": "Awakenings",
}
_RESAMPLES = 10_000
_LIMIT_SDS = 1.96
_LEAST_PEOPLE = 3


def night_agreement(answers: Answers, corpus: Corpus, seed: int) -> Facts:
    """A night's sleep period runs from its first scored epoch to its last, for both sides.

    Where the classes tell time out of bed, each side has its own: its first to its last in bed.
    """
    names = np.array([*answers.classes, "nonwear", "gap"])
    unscored = answers.truth < 0
    called = np.where(unscored, -1, np.minimum(answers.labels, len(answers.classes), dtype=int))
    nights, pairs = [], []
    for index, night in enumerate(corpus.nights):
        rows = np.flatnonzero((corpus.night_of_row == index) & ~unscored)
        if len(rows):
            period = slice(rows[0], rows[-1] + 1)
            nights.append(night)
            pairs.append(
                [measure_sleep(_in_bed(names[side[period]])) for side in (answers.truth, called)]
            )
    people = np.array([night.subject for night in nights])
    facts = {}
    for measure in MEASURES:
        if measure == "sleep_period_min" and "out_of_bed" not in answers.classes:
            continue
        values = np.array([[getattr(side, measure) for side in pair] for pair in pairs], float)
        facts[measure] = bland_altman(values[:, 0], values[:, 1], people, seed)
    return facts


def _in_bed(labels: NDArray[np.str_]) -> NDArray[np.str_]:
    if "out_of_bed" not in labels:
        return labels
    inside = np.flatnonzero(~np.isin(labels, ("out_of_bed", *UNKNOWN_LABELS)))
    return labels[inside[0] : inside[-1] + 1] if len(inside) else labels[:0]


def bland_altman(reference: Floats, estimate: Floats, people: NDArray[np.str_], seed: int) -> Facts:
    """Of the nights that have both values. A difference is the estimate less the reference."""
    both = ~np.isnan(reference + estimate)
    reference, estimate = reference[both], estimate[both]
    person = np.unique(people[both], return_inverse=True)[1]
    sums = [
        np.bincount(person, (estimate - reference) ** power).astype(float) for power in range(3)
    ]
    values = _bias_and_limits(sums[0], sums[1], sums[2])
    bounds = np.full((3, 2), np.nan)
    # A measure that never varies has neither an interval nor a correlation.
    with warnings.catch_warnings(), np.errstate(invalid="ignore", divide="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)
        if len(sums[0]) >= _LEAST_PEOPLE:
            found = stats.bootstrap(
                sums,
                _bias_and_limits,
                paired=True,
                n_resamples=_RESAMPLES,
                method="BCa",
                random_state=np.random.default_rng(seed),
            )
            bounds = np.transpose(found.confidence_interval)
        correlation = np.corrcoef(reference, estimate)[0, 1] if len(person) > 2 else np.nan
    keys = ("bias", "lower_limit", "upper_limit")
    return {
        "nights": len(person),
        **{key: number(value) for key, value in zip(keys, values, strict=True)},
        "intervals": {
            key: None if np.isnan(pair).any() else [number(bound) for bound in pair]
            for key, pair in zip(keys, bounds, strict=True)
        },
        "correlation": number(correlation),
        "reference": [number(value) for value in reference],
        "estimate": [number(value) for value in estimate],
    }


def _bias_and_limits(nights: Floats, sums: Floats, squares: Floats, axis: int = -1) -> Floats:
    """From each person's number of differences, their sum, and the sum of their squares."""
    count = nights.sum(axis)
    bias = ratio(sums.sum(axis), count)
    variance = ratio(np.maximum(squares.sum(axis) - count * bias**2, 0), count - 1)
    reach = _LIMIT_SDS * np.sqrt(variance)
    return np.array([bias, bias - reach, bias + reach])
