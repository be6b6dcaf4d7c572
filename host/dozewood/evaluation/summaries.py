"""A method's scores: pooled, by person, by group and by fold, with intervals from people."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dozewood.evaluation.metrics import Answers, Tally, class_scores, ratio, scores, tally
from dozewood.recordings.recording import Floats
from dozewood.training.corpus import Corpus

Facts = dict[str, Any]

RESAMPLES = 2000
_BATCH = 200


def number(value: Any) -> float | None:
    """For JSON, which has no NaN."""
    return round(float(value), 4) if np.isfinite(value) else None


def summarise(
    answers: Answers, corpus: Corpus, folds: NDArray[np.int64] | None, seed: int
) -> Facts:
    names, by_person = tally_people(answers, corpus)
    personal = scores(by_person, answers)
    groups = np.array([night.group or "" for night in corpus.nights])[corpus.night_of_row]
    facts = {
        "title": answers.title,
        "classes": list(answers.classes),
        **_pooled(answers, corpus, seed),
        "confusion": by_person.total().confusion.astype(int).tolist(),
        "by_class": _rows(answers.classes, class_scores(by_person.total())),
        "by_person": _rows(names, personal),
        "across_people": {name: _spread(values, seed) for name, values in personal.items()},
        "by_group": {
            group: _pooled(
                replace(answers, truth=np.where(groups == group, answers.truth, -1)), corpus, seed
            )
            for group in np.unique(groups[answers.truth >= 0]).tolist()
            if group
        },
    }
    if folds is not None:
        count = int(folds.max()) + 1
        by_fold = scores(tally(answers, folds, count), answers)
        facts["by_fold"] = list(_rows(map(str, range(count)), by_fold).values())
    return facts


def lead_over(ours: Answers, theirs: Answers, corpus: Corpus, seed: int) -> Facts:
    """Our score less theirs. Both meet the same resampled people, so the interval is paired."""
    tallies = [(tally_people(each, corpus)[1], each) for each in (ours, theirs)]
    pooled = [scores(counts.total(), each) for counts, each in tallies]
    drawn = [_resampled(counts, each, seed) for counts, each in tallies]
    return {
        name: {
            "lead": number(pooled[0][name] - pooled[1][name]),
            "interval": _interval(drawn[0][name] - drawn[1][name], len(tallies[0][0].confusion)),
        }
        for name in ("kappa", "f1")
    }


def tally_people(answers: Answers, corpus: Corpus) -> tuple[list[str], Tally]:
    """Those who have a scored epoch."""
    people = corpus.people
    names = np.unique(people[answers.truth >= 0])
    return names.tolist(), tally(answers, np.searchsorted(names, people), len(names))


def _pooled(answers: Answers, corpus: Corpus, seed: int) -> Facts:
    names, by_person = tally_people(answers, corpus)
    drawn = _resampled(by_person, answers, seed)
    return {
        "people": len(names),
        "epochs": int(by_person.confusion.sum()),
        **{name: number(value) for name, value in scores(by_person.total(), answers).items()},
        "intervals": {name: _interval(values, len(names)) for name, values in drawn.items()},
    }


def _draws(people: int, seed: int) -> NDArray[np.int64]:
    """How often each person is in each resample."""
    return np.random.default_rng(seed).multinomial(people, np.full(people, 1 / people), RESAMPLES)


def _resampled(by_person: Tally, answers: Answers, seed: int) -> dict[str, Floats]:
    batches = np.split(_draws(len(by_person.confusion), seed), RESAMPLES // _BATCH)
    parts = [scores(by_person.weighted(batch), answers) for batch in batches]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _interval(values: Floats, people: int) -> list[float | None] | None:
    """The middle 95%. One person gives no interval."""
    if people < 2 or np.isnan(values).all():
        return None
    return [number(bound) for bound in np.nanpercentile(values, [2.5, 97.5])]


def _spread(personal: Floats, seed: int) -> Facts:
    values = personal[~np.isnan(personal)]
    if len(values) < 2:
        return {"mean": number(ratio(values.sum(), len(values))), "sd": None, "interval": None}
    return {
        "mean": number(values.mean()),
        "sd": number(values.std(ddof=1)),
        "interval": _interval(_draws(len(values), seed) @ values / len(values), len(values)),
    }


def _rows(names: Iterable[str], columns: Mapping[str, Floats]) -> dict[str, Facts]:
    return {
        name: {score: number(values[row]) for score, values in columns.items()}
        for row, name in enumerate(names)
    }
