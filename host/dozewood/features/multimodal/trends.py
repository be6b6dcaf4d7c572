"""Fading means of one value an epoch. As device/core/features/trend.c."""

import numpy as np

from dozewood.features.fixed import Integers
from dozewood_codegen.declarations import NO_VALUE
from dozewood_codegen.signals.boe2019 import CLIP_EPOCHS, SPANS, TRENDS


def with_trends(signal: str, summary: dict[str, Integers]) -> dict[str, Integers]:
    """A signal's measures, from the fields of its summary."""
    measures = {f"{signal}_{field}": values for field, values in summary.items()}
    for trend in TRENDS:
        if trend.signal == signal:
            values = summary[trend.value]
            means, is_stale = _fade(values), _is_stale(values)
            for name, (fast, *slow) in trend.places.items():
                change = (means[:, fast] - means[:, slow].sum(axis=1) + 2048) >> 12
                measures[name] = np.where(is_stale, NO_VALUE, change)
            counts = np.minimum(np.cumsum(values != NO_VALUE), 32_767)
            measures.setdefault(f"{signal}_epochs", np.where(is_stale, NO_VALUE, counts))
    return measures


def _is_stale(values: Integers) -> np.ndarray:
    """The means outlast a dropout, but are not given once it has filled a clip."""
    return np.asarray(np.convolve(values != NO_VALUE, np.ones(CLIP_EPOCHS))[: len(values)] == 0)


def _fade(values: Integers) -> Integers:
    """By epoch and span, in 1/4096 of the values' unit."""
    rows = []
    means, count = [0] * len(SPANS), 0
    for value in values.tolist():
        if value != NO_VALUE:
            count += 1
            means = [
                mean + _nearest(value * 4096 - mean, min(count, span))
                for mean, span in zip(means, SPANS.values(), strict=True)
            ]
        rows.append(means)
    return np.array(rows, np.int64)


def _nearest(dividend: int, divisor: int) -> int:
    size = (abs(dividend) + divisor // 2) // divisor
    return -size if dividend < 0 else size
