"""A radio that is slow to take frames, as with a full notify queue, misses nothing unawares.

rig.host.Stream fails on any frame out of turn and on any number not accounted for.
"""

import pytest

from device.core.rig import host
from device.core.rig.bench import EPOCH_MS
from device.core.rig.host import ERASED, NOON_MS, OVERWRITTEN, Logged, Lost
from device.core.rig.wearing import contents_of, record

SMALL = {"page_bytes": 128, "log_pages": 4, "scratch_pages": 0}  # 9 epochs to a page


def test_live_epochs_follow_the_old_ones_across_the_frame_counters_wrap(device):
    written = record(device, 200)
    stream = device.cable.follow()
    found = stream.poll()
    written += record(device, 100, seed=1)
    assert contents_of(found + stream.poll()) == written
    assert (stream.caught_up, stream.frames > 256) == ([200], True)


def test_a_full_queue_at_every_frame_of_a_night_delays_epochs_and_loses_none(make_device):
    """Each time that the queue is full, a request comes in and more epochs are logged."""
    device = make_device(log_pages=40)
    device.boot()
    device.cable.ask(host.SET_KEY, host.KEY)
    device.radio.prove()
    written = record(device, 480)
    stream, found = device.radio.follow(), []
    while not stream.caught_up:
        found += stream.poll(1)
        assert device.radio.status().flags == host.HAS_KEY
        if len(written) < 960 and stream.frames % 2:
            written += record(device, 2, seed=len(written))
    print(f"\nfull queue: {stream.frames} stalls")
    assert contents_of(found) == written


@pytest.mark.parametrize("frames", range(14))
@pytest.mark.parametrize("epochs_meanwhile", [9, 60])
def test_a_ring_that_overtakes_a_stalled_stream_is_told_as_lost(
    make_device, frames, epochs_meanwhile
):
    device = make_device(**SMALL)
    device.boot()
    written = record(device, 25)
    stream = device.cable.follow()
    found = stream.poll(frames)
    written += record(device, epochs_meanwhile, seed=1)
    found += stream.poll()
    oldest, end, _ = device.cable.extent()
    assert stream.wanted == end == len(written)
    for item in found:
        if isinstance(item, Lost):
            assert item.cause == OVERWRITTEN
            assert item.end <= oldest
        else:
            assert item.content == written[item.number]
            assert item.classes == device.model.classes


@pytest.mark.parametrize("frames", range(9))
def test_nothing_erased_is_sent_by_a_stalled_stream(device, frames):
    record(device, 5)
    stream = device.cable.follow()
    sent = len(stream.poll(frames))
    device.cable.ask(host.ERASE, b"\0")
    later = record(device, 2, seed=1)
    lost, *kept = stream.poll()
    assert (lost, contents_of(kept)) == (Lost(sent, 5, ERASED), later)
    assert {item.classes for item in kept} == {device.model.classes}


def test_a_header_damaged_under_a_stalled_stream_gives_a_hole_and_no_false_names(make_device):
    device = make_device(**SMALL)
    device.boot()
    written = record(device, 12)
    stream = device.cable.follow()
    stream.poll(1)
    device.flash = bytes(8)
    kept = [item for item in stream.poll() if isinstance(item, Logged)]
    assert contents_of(kept) == written[9:]
    assert {item.classes for item in kept} == {device.model.classes}


def test_a_stream_tells_each_new_run_and_each_new_date(device):
    stream = device.cable.follow()
    runs = []
    for change in (
        lambda: None,
        lambda: device.cable.ask(host.SET_CLOCK, host.time_bytes(NOON_MS)),
        device.flush,
    ):
        change()
        device.wait(EPOCH_MS)
        runs += [item[2:4] for item in stream.poll()]
    assert runs == [(0, 0), (0, NOON_MS - EPOCH_MS), (2, NOON_MS + EPOCH_MS)]
