"""Further inputs and the signals on clips, under ASan and UBSan, against the NumPy reference."""

import struct
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from device.core.rig import host
from device.core.rig.bench import EPOCH_MS, ERROR_ARGUMENT, ERROR_BUSY, ERROR_FINISHED, OK, Engine
from device.core.rig.wearing import details_of
from device.core.test_feeding import FINISH, Feeder, push
from dozewood.epochs import FLAG_DROPOUT
from dozewood.features.engine import run_engine
from dozewood.features.feed import make_feed
from dozewood.features.readings import Readings
from dozewood.link.selftest import expected_self_test
from dozewood_codegen.declarations import NO_VALUE
from dozewood_codegen.inputs import INPUTS, KINDS, MOST_READINGS
from kit.host_engine import assert_same_epochs
from kit.inputs import EVERY_NAME, WITHOUT_MOVEMENT, calm_recording, model_on, wild_feed

WANTS_INPUTS = b"\x02"
TO_DEVICE = 1
both_models = pytest.mark.parametrize(
    "names", [EVERY_NAME, WITHOUT_MOVEMENT], ids=["all", "inputs"]
)


@pytest.fixture
def started():
    with closing(Engine(model_on(WITHOUT_MOVEMENT))) as engine:
        assert engine.start() == OK
        yield engine


@both_models
@pytest.mark.parametrize("seed", [0, 1])
def test_extreme_readings_and_movement_overflow_nothing_and_equal_the_reference(names, seed):
    feed = wild_feed(seed)
    with closing(Engine(model_on(names))) as engine:
        epochs = engine.run(feed)
    assert 2 <= epochs.names.count("gap") < 20
    assert_same_epochs(epochs, run_engine(engine.model, feed))


def test_a_sensor_that_drops_out_is_flagged_and_then_has_no_value(started):
    feed = make_feed(calm_recording(12), calibrate=False)
    readings = feed.readings()
    is_lost = (readings.kinds == KINDS["temperature"]) & np.isin(readings.epochs, range(4, 10))
    epochs = started.run(replace(feed, readings=lambda: readings.where(~is_lost)))
    assert np.flatnonzero(epochs.flags & FLAG_DROPOUT).tolist() == [4, 5, 6, 7, 8, 9]
    warmth = epochs.features[:, WITHOUT_MOVEMENT.index("distal_mean")]
    assert np.flatnonzero(warmth == NO_VALUE).tolist() == [7, 8, 9]
    assert warmth[warmth != NO_VALUE].min() > 3200


def test_each_kind_takes_its_declared_range_and_so_many_readings(started):
    for kind, each in enumerate(INPUTS.values()):
        values = each.least - 1, each.least, each.most, each.most + 1
        results = [started.number("reading", kind, value) for value in values]
        assert results == [ERROR_ARGUMENT, OK, OK, ERROR_ARGUMENT], each.name
    assert started.number("reading", len(INPUTS), 300) == ERROR_ARGUMENT
    results = [started.number("reading", 0, 300) for _ in range(MOST_READINGS - 1)]
    assert results == [OK] * (MOST_READINGS - 2) + [ERROR_ARGUMENT]


def test_a_reading_waits_for_the_epochs_to_be_taken_and_none_follows_the_end(started):
    assert started.number("engine_push", 0, EPOCH_MS) == OK
    assert started.number("reading", 0, 900) == ERROR_BUSY
    started.call("engine_finish")
    assert started.number("reading", 0, 900) == ERROR_FINISHED


def test_the_input_token_is_a_kind_and_a_signed_value(make_device):
    device = make_device(model_on(WITHOUT_MOVEMENT))
    device.boot()
    feeder = Feeder(device.cable, wants=WANTS_INPUTS)
    assert device.number("reading", KINDS["temperature"], 3000, TO_DEVICE) == OK  # and is dropped
    given = [(KINDS["temperature"], -500), (KINDS["heart_rate"], 0), (KINDS["counts"], 65_535)]
    tokens = b"".join(struct.pack("<BBi", 3, *reading) for reading in given)
    feeder.play(tokens + push(0, EPOCH_MS) + FINISH)
    readings = Readings(1, np.zeros(3, int), *np.array(given).T)
    expected = run_engine(device.model, replace(wild_feed(), readings=lambda: readings))
    assert expected.features[0, WITHOUT_MOVEMENT.index("distal_mean")] == -500
    assert feeder.details == details_of(expected)


def test_a_model_without_inputs_knows_no_input_token(device):
    feeder = Feeder(device.cable)
    feeder.send(struct.pack("<BBi", 3, 0, 900))
    assert feeder.run() == host.RANGE


@both_models
def test_a_wearer_s_readings_reach_the_log_and_the_self_test_gives_its_own(make_device, names):
    device, feed = make_device(model_on(names)), make_feed(calm_recording(), calibrate=False)
    device.boot()
    assert device.wear(feed) == {OK}
    logged = [each.content for each in device.cable.read()]
    assert logged == host.contents(run_engine(device.model, feed))
    digest = struct.unpack("<II", device.cable.ask(host.SELF_TEST))
    assert digest == expected_self_test(device.model)
