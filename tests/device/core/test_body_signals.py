"""The hip and thigh papers' signals under ASan and UBSan, against the NumPy reference."""

from contextlib import closing

import pytest

from device.core.rig.bench import Engine
from dozewood.features.engine import run_engine
from kit.body import HIP, RATES_HZ, THIGH, hard_feed, model_of
from kit.host_engine import assert_same_epochs


@pytest.mark.parametrize("names", [HIP, THIGH], ids=["hip", "thigh"])
def test_extreme_signals_and_readings_overflow_nothing_and_equal_the_reference(names):
    feed = hard_feed(RATES_HZ[names])
    with closing(Engine(model_of(names))) as engine:
        epochs = engine.run(feed)
    assert epochs.names.count("gap") == 3
    assert_same_epochs(epochs, run_engine(engine.model, feed))
