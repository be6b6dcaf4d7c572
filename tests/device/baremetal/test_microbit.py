"""The micro:bit image's own drivers, against a model of the chips' registers."""

import numpy as np
import pytest

from device.baremetal.nrf51 import Lsm303agr, Microbit, Mma8653
from dozewood.features.engine import run_engine
from dozewood.features.feed import Sensor
from dozewood.link import SerialLink, connect, read_log
from dozewood_codegen.firmware import build_firmware, log_days
from kit.models import random_model
from kit.signals import feed_of, restless

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def model():
    return random_model(("enmo_mean", "anglez_mean"))


@pytest.fixture(scope="module")
def firmware(model):
    return build_firmware(model, backend="packed", board="microbit")


@pytest.mark.parametrize("chip", [Mma8653, Lsm303agr])
def test_each_sample_reaches_the_log_once_across_the_timers_wrap(model, firmware, chip):
    start_ms, worn = 2**32 // 1000 - 10_000, restless(1600)
    board = Microbit(firmware, chip(worn), timer_us=start_ms * 1000)
    board.sleep(31)
    blocks, now_ms = zip(*board.pushes, strict=True)
    samples = np.concatenate(blocks)
    assert len(samples) > 30 * 50
    np.testing.assert_array_equal(samples, worn[: len(samples)])
    counts, sensor = list(map(len, blocks)), Sensor(50_000, clip_counts=32_704)
    expected = run_engine(model, feed_of(samples, counts, np.array(now_ms) - start_ms, sensor))
    client = connect(SerialLink(board, "micro:bit"))
    (epoch,) = read_log(client)
    assert (epoch.label, epoch.flags) == (expected.labels[0], expected.flags[0])
    assert epoch.probabilities == tuple(expected.probabilities[0])
    assert client.status().sensor_health == "good"


def test_a_bus_error_and_a_stall_show_in_the_status_and_pass(firmware):
    chip = Mma8653(restless(10))
    board = Microbit(firmware, chip)
    client, healths = connect(SerialLink(board, "micro:bit")), []
    for answers, control in ((True, 0x21), (False, 0x21), (True, 0), (True, 0x21)):
        chip.answers, chip.registers[0x2A] = answers, control
        board.sleep(1.2)
        healths.append(client.status().sensor_health)
    assert healths == ["good", "bus error", "stalled", "good"]


def test_without_a_sensor_it_says_so_and_still_answers(firmware):
    board = Microbit(firmware)
    board.sleep(1)
    status = connect(SerialLink(board, "micro:bit")).status()
    assert (status.sensor_health, status.uptime_ms) == ("absent", 1000)


def test_its_log_holds_fourteen_days(model, firmware):
    board = Microbit(firmware, Mma8653(restless(10)))
    for _ in range(14 * 24):
        board.skip(3_600_000_000)
    extent = connect(SerialLink(board, "micro:bit")).extent()
    assert (extent.oldest, extent.next) == (0, 14 * 2880)
    assert extent.capacity == pytest.approx(log_days(model, "microbit") * 2880)
