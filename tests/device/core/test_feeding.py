"""Fed recordings: each token means what the docs say, and nothing fed touches the wearer's log."""

import random
import struct

import pytest

from device.core.rig import host
from device.core.rig.bench import EPOCH_MS, OK, SENSOR, sensor_bytes
from device.core.rig.host import FEED_END, FEED_OPTIONS, FEED_RUN, NOON_MS, NOT_NOW, RANGE
from device.core.rig.models import full_model
from device.core.rig.wearing import contents_of, details_of, expected_of, record
from dozewood.features.engine import run_engine
from dozewood.features.feed import Sensor
from kit.signals import feed_of

DETAILS, KEEP = 1, 2
BLOCK_BYTES = 57 * 18
FINISH = b"\x06"


def push(count, interval_ms):
    return struct.pack("<BBI", 2, count, interval_ms)


class Feeder:
    """The host's side of one feed."""

    def __init__(self, link_host, options=DETAILS, sensor=SENSOR, wants=b""):
        self.host, self.frames, self.details, self.epochs = link_host, 0, [], 0
        assert (
            link_host.ask(host.FEED_BEGIN, sensor_bytes(sensor))
            == struct.pack("<H", BLOCK_BYTES) + wants
        )
        link_host.ask(FEED_OPTIONS, bytes([options]) + host.time_bytes(NOON_MS))

    def send(self, block):
        for at in range(0, len(block), 18):
            self.host.link.send(bytes([host.FEED_DATA, self.frames % 256]) + block[at : at + 18])
            self.frames += 1

    def run(self):
        return self.host.answer(FEED_RUN, struct.pack("<BI", self.frames % 256, self.epochs))

    def play(self, block):
        self.send(block)
        while (reply := self.run()) != struct.pack("<BI", self.frames % 256, self.epochs):
            self.epochs += 1
            assert reply == struct.pack("<BI", self.frames % 256, self.epochs)
            pieces = self.host.details
            heads = [bytes([0x50, self.epochs % 256, piece]) for piece in range(len(pieces))]
            assert [piece[:3] for piece in pieces] == heads
            self.details.append(b"".join(piece[3:] for piece in pieces))


def random_sample_token(draw, last, unit):
    """A token, and the samples that the docs say it stands for."""
    width = draw.choice([2, 5, 8, 16, None])
    if width is None:
        count = draw.randint(1, 32)
        return bytes([0x1F + count]), [last] * count
    x, y, z = fields = [draw.getrandbits(width) for _ in range(3)]
    if width == 16:
        return struct.pack("<B3H", 1, *fields), [fields]
    lead, size = {2: (0x40, 1), 5: (0x8000, 2), 8: (0, 4)}[width]
    sample = [old + (new - 2 ** (width - 1)) * unit for old, new in zip(last, fields, strict=True)]
    return (lead | x << 2 * width | y << width | z).to_bytes(size), [sample]


def random_tokens(pushes, seed=0):
    """Blocks with every kind of token, and the feed that they stand for."""
    draw, blocks, samples, counts, now_ms = random.Random(seed), [b""], [], [], [0]
    last, unit, interval_ms = [0, 0, 0], 1, 0
    for number in range(pushes):
        tokens, gathered = b"", []
        while len(gathered) < 29:
            token, more = random_sample_token(draw, last, unit)
            tokens, gathered, last = tokens + token, gathered + more, more[-1]
        if number % 7 == 0:
            unit, interval_ms = draw.choice([1, 3, 128, 65_535]), 2560
            tokens += struct.pack("<BH", 5, unit) + push(64, interval_ms)
        else:
            change_ms = draw.randint(-8, 7)
            interval_ms += change_ms
            tokens += bytes([0x18 + change_ms])
        samples += gathered + [last] * (64 - len(gathered))
        counts.append(64)
        now_ms.append(now_ms[-1] + interval_ms)
        blocks += [b""] * (len(blocks[-1] + tokens) > BLOCK_BYTES)
        blocks[-1] += tokens
    wrapped = [[(value + 2**15) % 2**16 - 2**15 for value in sample] for sample in samples]
    sensor = Sensor(25_000, (16_000, 16_384, 9_000), (-300, 0, 77), 30_000)
    return [*blocks, FINISH], feed_of(wrapped, counts, now_ms[1:], sensor)


def test_every_token_gives_the_references_epochs_across_the_frame_counters_wrap(make_device):
    device = make_device(full_model())
    device.boot()
    blocks, feed = random_tokens(400)
    feeder = Feeder(device.cable, sensor=feed.sensor)
    for block in blocks:
        feeder.play(block)
    assert feeder.frames > 256
    assert feeder.details == details_of(run_engine(device.model, feed))


def test_a_feed_outlasts_its_clocks_and_its_epoch_counters_wraps(device):
    """Steps back move the feed's clock and make no epochs. The fourth push takes it past 2^32."""
    feeder = Feeder(device.cable)
    feeder.play(push(0, 2**32 - 1000) * 3 + push(0, 300 * EPOCH_MS))
    gaps = [struct.pack("<IB", index, 15) for index in range(300)]
    assert [detail[:5] for detail in feeder.details] == gaps


def test_a_kept_feed_goes_to_the_scratch_log_and_the_wearers_run_waits(device):
    worn = record(device, 2)
    wearers_pages = device.flash[: 8 * 512]
    blocks, feed = random_tokens(60)
    feeder = Feeder(device.cable, KEEP, feed.sensor)
    for block in blocks:
        feeder.play(block)
        assert device.wait(EPOCH_MS) == device.flush() == OK
    assert set(feeder.details) == {b""}
    assert device.cable.status().flags == host.HAS_FEED
    assert device.cable.answer(host.SELF_TEST) == NOT_NOW
    assert device.flash[: 8 * 512] == wearers_pages
    device.cable.ask(FEED_END)
    worn += record(device, 2, seed=1)
    assert contents_of(device.cable.read()) == worn
    kept = device.cable.read(log=1)
    assert contents_of(kept) == expected_of(device.model, feed)
    assert {item.run_start_ms for item in kept} == {NOON_MS}


def test_an_abandoned_feed_ends_after_two_minutes(device):
    Feeder(device.cable)
    device.wait(120_000)
    assert device.cable.status().flags == host.HAS_FEED
    device.wait(1)
    assert device.cable.status().flags == 0
    assert device.cable.answer(FEED_RUN, bytes(5)) == NOT_NOW


def test_a_lost_or_repeated_frame_or_run_moves_nothing(device):
    feeder, link = Feeder(device.cable), device.cable.link
    for counter in (1, 0, 0, 2):
        link.send(bytes([host.FEED_DATA, counter]) + push(0, 2 * EPOCH_MS) + push(0, 0))
    feeder.frames = 3
    assert feeder.run() == struct.pack("<BI", 1, 0)
    feeder.frames = 1
    assert feeder.run() == struct.pack("<BI", 1, 1)
    details, device.cable.tag = device.cable.details, device.cable.tag - 1
    link.send(bytes([host.FEED_DATA, 1]) + FINISH)
    assert feeder.run() == struct.pack("<BI", 1, 1)
    assert device.cable.details == details != []


def test_data_beyond_the_block_is_not_taken(device):
    feeder = Feeder(device.cable)
    feeder.send(push(0, 0) * (BLOCK_BYTES // 6) + FINISH)
    assert feeder.run() == struct.pack("<BI", 57, 0)


def test_a_radio_without_the_key_neither_adds_to_a_feed_nor_gets_its_details(device):
    device.cable.ask(host.SET_KEY, host.KEY)
    device.radio.prove()
    feeder = Feeder(device.radio)
    feeder.send(push(0, EPOCH_MS))
    device.radio.link.send(struct.pack("<BBBI", FEED_RUN, 99, 1, 0))
    device.cable.ask(host.SET_KEY, bytes(16))
    assert 0x50 not in [frame[0] for frame in device.radio.link.pull()]
    feeder = Feeder(device.cable)
    device.radio.link.send(bytes([host.FEED_DATA, 0]) + FINISH)
    assert feeder.run() == bytes(5)


@pytest.mark.parametrize(
    "block",
    [
        b"\x03",
        b"\x80",
        push(1, 40)[:-1],
        push(65, 40),
        b"\x3f\x3f\x20",
        b"\x21" + push(1, 40),
        FINISH + push(1, 40),
    ],
    ids=["unknown", "half", "cut short", "long push", "65 samples", "short push", "after the end"],
)
def test_a_bad_token_ends_the_feed_and_the_wearers_recording_goes_on(device, block):
    feeder = Feeder(device.cable)
    feeder.send(block)
    assert feeder.run() == RANGE
    worn = record(device, 2)
    assert contents_of(device.cable.read()) == worn


def test_an_impossible_sensor_and_options_out_of_range_or_too_late_are_refused(make_device):
    device = make_device(scratch_pages=0)
    device.boot()
    assert device.cable.answer(host.FEED_BEGIN, bytes(18)) == RANGE
    assert device.cable.status().flags == 0
    feeder = Feeder(device.cable)
    assert device.cable.answer(FEED_OPTIONS, bytes([KEEP]) + bytes(6)) == RANGE
    feeder.play(push(0, EPOCH_MS))
    assert device.cable.answer(FEED_OPTIONS, bytes(7)) == NOT_NOW
