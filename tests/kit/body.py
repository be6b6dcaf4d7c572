"""Models and feeds for the hip and thigh papers' features."""

from dataclasses import replace
from itertools import product

import numpy as np

from dozewood.features.feed import Sensor
from dozewood.features.readings import Readings
from dozewood_codegen.inputs import COUNTED, INPUTS, KINDS
from dozewood_codegen.signals import lykke2023, weitz2022
from kit.models import random_model
from kit.signals import SHAPES, feed_of, restless


def names_of(features):
    return tuple(feature.name for feature in features)


HIP = names_of(weitz2022.FILTER_BANK + weitz2022.MEANS + weitz2022.COUNTS + weitz2022.GIVEN_COUNTS)
THIGH = names_of(lykke2023.ALL)
RATES_HZ = {HIP: 100, THIGH: 25}


def model_of(names):
    return random_model(names, trees=2, depth=3)


def hard_epochs(rate_hz):
    """By epoch, tick and axis: each extreme shape, the filters' worst cases, and every scale."""
    random = np.random.default_rng(0)
    ticks = 30 * rate_hz
    seconds = np.arange(ticks)[:, None] / rate_hz
    squares = np.where(np.sin(2 * np.pi * seconds * (0.75, 1 / 15, 4)) > 0, 32_767, -32_768)
    spike = np.full((ticks, 3), -32_768)
    spike[(0, 300, -1), (0, 1, 2)] = 32_767
    edge = np.where(seconds == 0.04, 0, (32_767, -32_768, 0))
    scales = 2.0 ** np.arange(-2, 15, 2)[:, None, None]
    noise = (random.normal(size=(len(scales), ticks, 3)) * scales).clip(-32_768, 32_767)
    parts = [
        *(SHAPES[name](ticks, 1) for name in ("lowest", "highest")),
        restless(ticks * 3),
        *(make(ticks * 2, 1) for make in SHAPES.values()),
        *(squares, squares, spike, ~spike, edge, ~edge, noise),
    ]
    return np.concatenate([np.reshape(part, (-1, ticks, 3)) for part in parts]).astype(np.int16)


def hard_readings(epoch_count):
    """From none to the most that an epoch takes, at the ends of each input's range and within."""
    random = np.random.default_rng(0)
    rows = []
    for epoch, name in product(range(epoch_count), ("temperature", "clock", *COUNTED)):
        declared = INPUTS[name]
        count = random.choice([0, 1, 1, 2, 30, 128])
        most = random.choice([declared.least + 200, declared.most, declared.most])
        values = random.integers(declared.least, most + 1, count)
        if random.random() < 0.2:
            values = random.choice([declared.least, declared.most], count)
        rows += [(epoch, KINDS[name], value) for value in values]
    return Readings(epoch_count, *np.array(rows, np.int64).T)


def hard_feed(rate_hz):
    """Three gap epochs leave runs of three epochs, of one, and of the rest."""
    epochs = hard_epochs(rate_hz)
    count, pushes = len(epochs) + 3, epochs.shape[1] // 50
    counts = np.repeat(~np.isin(np.arange(count), (3, 5, 6)), pushes) * 50
    now_ms = np.arange(1, count * pushes + 1) * (30_000 // pushes)
    kept = (counts > 0) | (now_ms % 30_000 == 0)
    feed = feed_of(epochs, counts[kept], now_ms[kept], Sensor(rate_hz * 1000))
    return replace(feed, readings=lambda: hard_readings(count))
