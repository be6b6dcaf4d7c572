"""A link that drops, loses, repeats or garbles changes nothing that arrives."""

import random
from contextlib import suppress

import pytest

from dozewood.features.engine import run_engine
from dozewood.link import EpochStream, Feeding, LinkError, Log, Refusal, RefusalError, Request
from dozewood.link.framing import to_wire
from dozewood.replaying import compare
from dozewood_hil.tap import at_frame

EPOCH_FRAME = 0x43


def test_a_feed_goes_on_after_the_link_drops(dut, short_feed):
    places, drops = iter([150, 90]), 0
    with Feeding(dut.client, short_feed) as feeding:
        dut.link.copies = at_frame(40, None)
        going = True
        while going:
            try:
                going = feeding.step()
            except LinkError:
                assert not dut.link.is_open
                drops += 1
                dut.connect()
                dut.link.copies = at_frame(next(places, -1), None)
        dut.link.copies = lambda _frame: 1
    assert drops >= 1
    assert compare(run_engine(dut.model, short_feed), feeding.epochs(), dut.model).first is None


def test_reading_goes_on_after_the_link_drops(dut, kept):
    def drop_at_the_eighth_epoch(frame):
        if frame[0] == EPOCH_FRAME and int.from_bytes(frame[2:6], "little") == kept.first + 7:
            raise LinkError("dropped")
        return 1

    dut.link.copies = drop_at_the_eighth_epoch
    stream, items = EpochStream(dut.client, kept.first, Log.SCRATCH), []
    with suppress(LinkError):
        while not stream.caught_up:
            items += stream.poll(0)
    assert not dut.link.is_open
    dut.connect()
    assert kept.rows(items) + kept.read(stream.wanted) == kept.expected


@pytest.mark.parametrize("copies", [0, 2], ids=["lost", "repeated"])
def test_a_spoiled_frame_changes_no_reading(dut, kept, copies):
    for place in (0, 1, 2, 9, 20):
        dut.link.copies = at_frame(place, copies)
        assert kept.read() == kept.expected


@pytest.mark.parametrize("copies", [0, 2], ids=["lost", "repeated"])
def test_spoiled_frames_change_no_feed(dut, short_feed, copies):
    chance = random.Random(copies)
    dut.link.copies = lambda _frame: copies if chance.random() < 0.02 else 1
    assert dut.feed(short_feed).first_mismatch is None


def test_noise_on_the_cable_is_never_obeyed(dut, kept):
    """One flipped bit in each copy of a request to erase the scratch log."""
    dut.connect("cable")
    request = to_wire(bytes([Request.ERASE, 0x55, Log.SCRATCH]))
    for bit in range(8, 8 * len(request) - 8):
        noise = bytearray(request)
        noise[bit // 8] ^= 1 << bit % 8
        dut.link.inner.wire.write(bytes(noise))
        assert dut.client.extent(Log.SCRATCH).oldest <= kept.first
    assert kept.read() == kept.expected


@pytest.mark.parametrize(
    ("kind", "fields", "code"),
    [
        (Request.STATUS, b"surplus", Refusal.UNKNOWN),
        (Request.EXTENT, b"\x02", Refusal.RANGE),
        (Request.RUN, bytes(5), Refusal.STATE),
    ],
    ids=["wrong size", "no such log", "no feed"],
)
def test_a_bad_request_is_refused_and_the_device_goes_on(dut, kind, fields, code):
    with pytest.raises(RefusalError) as refusal:
        dut.client.request(kind, fields)
    assert refusal.value.code == code
    assert dut.client.identify() == dut.identity
