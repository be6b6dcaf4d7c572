"""Networks and boosted trees under ASan and UBSan, against the NumPy reference."""

from contextlib import closing

import numpy as np

from device.core.rig.bench import EPOCH_MS, Engine
from dozewood.features.engine import run_engine
from dozewood.features.feed import Sensor
from dozewood_codegen.network import MOST_SUM, Input, Layer, Network
from kit.host_engine import assert_same_epochs
from kit.signals import SHAPES, feed_of, restless, steady_feed
from kit.voters import every_voter_model, network_model


def test_every_kind_of_voter_equals_the_reference_across_a_gap():
    shapes = [make(750 * 4, 1) for make in SHAPES.values()]
    samples = np.concatenate([restless(750 * 31), *shapes])
    now_ms = (np.arange(1, 64) + 2 * (np.arange(63) >= 15)) * EPOCH_MS
    feed = feed_of(samples, [750] * 63, now_ms, Sensor(25_000))
    with closing(Engine(every_voter_model())) as engine:
        epochs = engine.run(feed)
    assert epochs.names.count("gap") == 2
    assert_same_epochs(epochs, run_engine(engine.model, feed))


def test_the_largest_sums_and_cells_do_not_overflow():
    """Two cells climb and fall by 1 an epoch for six days, and inputs saturate both ways."""
    inputs = (Input(0, -32_767, 32_767, 0), Input(0, 32_767, 32_767, 0))
    spare = MOST_SUM - 2 * 32_767**2
    rising, falling = (32_767, -32_767), (-32_767, 32_767)
    rows = (rising,) * 5 + (falling,) + (rising,) * 2
    biases = tuple(spare if row == rising else -spare for row in rows)
    layers = (
        Layer("lstm", 2, biases, rows, ((0, 0),) * 8),
        Layer("linear", 2, (0,), ((1, -1),)),
    )
    model = network_model(Network(inputs, layers), ("enmo_mean",))
    with closing(Engine(model)) as engine:
        hour = steady_feed(SHAPES["constant"](750 * 120, 1), push=750)
        epochs = engine.run(hour, repeats=140, period_ms=120 * EPOCH_MS)
    assert len(epochs) > 2**14
    # The outputs are 1 and -1, so the score is a half.
    assert epochs.votes[-1].tolist() == [96, 159]
    assert (epochs.votes[9:] == epochs.votes[-1]).all()
