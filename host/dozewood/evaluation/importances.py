"""How much each feature matters: the kappa lost when it is shuffled. Any learner will do."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dozewood.training.corpus import Corpus
from dozewood.training.folds import kappa
from dozewood.training.task import Predictor, predict


def permutation_importances(
    predictors: Sequence[Predictor],
    folds: NDArray[np.int64],
    corpus: Corpus,
    truth: NDArray[np.int64],
    seed: int,
) -> dict[str, float]:
    """Most important first. Each predictor meets only its own fold, which it never learnt from."""
    random = np.random.default_rng(seed)
    parts = [corpus.take(folds == fold) for fold in range(len(predictors))]
    scored = truth >= 0

    def score(shuffled: int | None) -> float:
        labels = np.zeros(len(truth), np.uint8)
        for fold, (predictor, part) in enumerate(zip(predictors, parts, strict=True)):
            values, rows = part.table.values.copy(), np.flatnonzero(~part.table.is_gap)
            if shuffled is not None:
                values[rows, shuffled] = values[random.permutation(rows), shuffled]
            changed = replace(part, table=replace(part.table, values=values))
            labels[folds == fold] = predict(predictor, changed)[0]
        return kappa(truth[scored], labels[scored])

    whole = score(None)
    lost = {name: round(whole - score(column), 4) for column, name in enumerate(corpus.table.names)}
    return dict(sorted(lost.items(), key=lambda item: -item[1]))
