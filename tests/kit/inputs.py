"""Simulated further inputs, from ordinary to extreme, and models that read them."""

from dataclasses import replace
from functools import cache

import numpy as np

from dozewood.features.feed import Sensor, make_feed
from dozewood.features.readings import Readings
from dozewood.features.table import compute_features
from dozewood.recordings import Recording, Series
from dozewood_codegen.forest import Split, Tree
from dozewood_codegen.inputs import INPUTS, KINDS
from dozewood_codegen.model import Decision, Model
from dozewood_codegen.signals import boe2019
from kit.signals import SHAPES, feed_of, restless

EVERY_NAME = tuple(feature.name for feature in boe2019.FEATURES)
WITHOUT_MOVEMENT = tuple(name for name in EVERY_NAME if not name.startswith("shaking"))


def heart_beats(duration_s, seed=0):
    """Breathing at 0.25 Hz and a slower wave at 0.1 Hz, to the millisecond."""
    random, times_s = np.random.default_rng(seed), [0.0]
    while (now_s := times_s[-1]) < duration_s - 1.2:
        waves = 0.04 * np.sin(2 * np.pi * 0.25 * now_s) + 0.03 * np.sin(2 * np.pi * 0.1 * now_s)
        times_s.append(now_s + round(0.9 + waves + random.normal(0, 0.01), 3))
    return Series(np.array(times_s[1:]), np.diff(times_s))


def calm_series(duration_s, seed=0):
    random, seconds = np.random.default_rng(seed), np.arange(0.0, duration_s, 5)
    return {
        "beat_interval": heart_beats(duration_s, seed),
        "heart_rate": Series(seconds, np.rint(60 + random.normal(size=len(seconds)).cumsum() / 3)),
        "temperature": Series(seconds, np.round(33 + np.sin(seconds / 200), 2)),
        "proximal_temperature": Series(seconds, np.round(35 + np.cos(seconds / 300) / 2, 2)),
        "counts": Series(seconds[::3], random.choice([0.0, 0, 9, 400], len(seconds[::3]))),
    }


def calm_recording(epochs=20, seed=0):
    """Every sensor of Boe et al., with acceleration at 25 Hz."""
    recording = Recording.from_arrays(None, restless(750 * epochs, seed) / 4096, 25)
    return replace(recording, series=calm_series(30 * epochs, seed))


def wild_readings(epochs, seed=0):
    """Each kind comes and goes, in any number, and from below its range to above it."""
    random, rows = np.random.default_rng(seed), []
    for kind, declared in enumerate(INPUTS.values()):
        least, most = declared.least, declared.most
        for first in range(0, epochs, 6):
            count = random.choice([0, 1, 3, 40, 140])
            choices = ([least, most], [least], [most], range(least - 20, most + 20))
            values = choices[random.integers(4)]
            for epoch in range(first, min(first + 6, epochs)):
                rows += [
                    (epoch, random.random(), kind, values[at])
                    for at in random.integers(len(values), size=count)
                ]
    heard = [
        (epoch, kind, value)
        for epoch, _, kind, value in sorted(rows)
        if epoch % 50 != 49 or kind == KINDS["clock"]
    ]
    return Readings(epochs, *np.array(heard).T)


def wild_feed(seed=0):
    """Every extreme shape of acceleration, a hole of two epochs, and wild readings."""
    shapes = [make(750 * 6, seed) for make in SHAPES.values()]
    samples = np.concatenate([*shapes, restless(750 * 70, seed)])
    pushes = np.arange(1, len(samples) // 50 + 1)
    feed = feed_of(
        samples, [50] * len(pushes), pushes * 2000 + 60_000 * (pushes > 1200), Sensor(25_000), 3
    )
    readings = wild_readings(len(samples) // 750 + 2, seed)
    return replace(feed, readings=lambda: readings)


@cache
def model_on(names):
    """A stump for each feature, at its median in a calm recording."""
    medians = np.median(compute_features(make_feed(calm_recording(8), False), names).values, axis=0)
    stumps = (Split(index, int(median), (255, 0), (0, 255)) for index, median in enumerate(medians))
    decision = Decision("all", ("wake", "sleep"), tuple(map(Tree.from_root, stumps)))
    return Model("stumps", names, ("wake", "sleep"), (decision,))
