"""The engine under ASan and UBSan, through dozewood.h alone, against the NumPy reference."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from device.core.rig.bench import (
    EPOCH_MS,
    ERROR_ARGUMENT,
    ERROR_BUSY,
    ERROR_FINISHED,
    OK,
    SENSOR,
    Engine,
)
from device.core.rig.models import lasting_model
from dozewood.features.engine import run_engine, vote
from dozewood_codegen.declarations import NO_VALUE
from kit.host_engine import assert_same_epochs
from kit.signals import SHAPES, extreme_feeds, feed_of, restless, steady_feed
from kit.voters import network_model, random_network


def check(engine, feed, start_ms=0):
    assert_same_epochs(engine.run(feed, start_ms), run_engine(engine.model, feed))


@given(extreme_feeds(backwards=True))
def test_any_feed_gives_the_references_epochs_across_the_clocks_wrap(engine, feed):
    check(engine, feed, 2**32 - 40_000)


def test_every_extreme_shape_does_too_until_every_window_is_full(engine):
    shapes = [make(750 * 30, 1) for make in SHAPES.values()]
    check(engine, steady_feed(np.concatenate([*shapes, restless(750 * 90)])))


def test_saturating_calibration_and_clipping_do_too(engine):
    samples = np.concatenate([SHAPES["noise"](750 * 2, 1), restless(750 * 4)])
    check(engine, steady_feed(samples, gain=(65_535, 1, 20_000), clip_counts=8000))


def test_early_empty_pushes_and_a_clock_inside_the_last_tick_do_too(engine):
    counts, now_ms = [0, 749, 0, 1, 750], [100, 29_970, 29_980, 30_010, 60_000]
    check(engine, feed_of(restless(1500), counts, now_ms, SENSOR))


def test_twelve_days_of_stillness_stop_at_the_counters_end():
    with closing(Engine(lasting_model())) as engine:
        hour = steady_feed(SHAPES["constant"](750 * 120, 1), push=750)
        epochs = engine.run(hour, repeats=12 * 24, period_ms=120 * EPOCH_MS)
    still = epochs.features[:, engine.model.features.index("still_epochs")]
    np.testing.assert_array_equal(still, np.arange(1, 12 * 2880 + 1).clip(max=32_767))


def test_a_network_votes_as_the_reference_does_on_features_without_a_value():
    model = network_model(random_network())
    rows = np.random.default_rng(0).choice([NO_VALUE, -32_767, 5, 32_767], (50, 4)).astype(np.int16)
    with closing(Engine(model)) as engine:
        votes = [np.frombuffer(engine.call("vote", data=row.tobytes()), np.uint32) for row in rows]
    np.testing.assert_array_equal(votes, vote(model, rows))


@pytest.mark.parametrize(
    ("field", "taken", "refused"),
    [
        ("rate_millihz", 10_000, 9_999),
        ("rate_millihz", 3_200_000, 3_200_001),
        ("gain", (1, 1, 1), (1, 1, 0)),
        ("clip_counts", 1, 0),
        ("clip_counts", 32_767, 32_768),
    ],
)
def test_a_sensor_just_out_of_range_is_refused(engine, field, taken, refused):
    assert engine.start(replace(SENSOR, **{field: taken})) == OK
    assert engine.start(replace(SENSOR, **{field: refused})) == ERROR_ARGUMENT


def test_a_push_is_refused_if_too_long_too_soon_or_after_the_end(engine):
    engine.start()
    assert engine.number("engine_push", 4097, 1000) == ERROR_ARGUMENT
    assert engine.number("engine_push", 4096, 1000) == OK
    assert engine.number("engine_push", 1, 1040) == ERROR_BUSY
    engine.call("engine_finish")
    assert engine.number("engine_push", 1, 1040) == ERROR_FINISHED
