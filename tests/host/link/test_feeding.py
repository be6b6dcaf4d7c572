"""Fed recordings give the reference's epochs, whatever the signal and the link."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings

from dozewood.features.engine import run_engine
from dozewood.features.feed import Sensor
from dozewood.link import (
    Feeding,
    KeyStore,
    LinkError,
    Log,
    RefusalError,
    Request,
    SilenceError,
    StatusFlag,
    connect,
    emulator_radio,
    read_log,
    run_feed,
)
from dozewood.link.tokens import encode_feed
from dozewood.replaying import compare
from kit.signals import extreme_feeds, feed_of, restless, steady_feed
from kit.wearables import NOON_MS, FaultyLink, Wearable, lossy, restless_feed, small_model


def assert_equals_reference(found, feed):
    assert compare(run_engine(small_model(), feed), found, small_model()).first is None


def test_the_tokens_are_the_documented_bytes():
    samples = [[300, -2, 4]] * 3 + [[302, -4, 4], [322, -4, -28], [122, -4, -28], [122, -4, -28]]
    feed = feed_of(samples + samples[-1:] * 7, [7, 7], [280, 563], Sensor(25_000))
    assert b"".join(block.data for block in encode_feed(feed, 1026)) == bytes.fromhex(
        "05 0200"  # the unit is 2
        "01 2c01 feff 0400"  # a whole sample
        "21"  # twice more
        "76"  # +1, -1 and 0 units
        "ea00"  # +10, 0 and -16
        "00 1c 80 80"  # -100, 0 and 0
        "02 07 18010000"  # 7 samples in 280 ms
        "1b"  # as many, in 3 ms more
        "06"
    )


@settings(max_examples=12)
@given(extreme_feeds(backwards=True))
def test_extreme_feeds_arrive_exactly(feed):
    assert_equals_reference(run_feed(Wearable().cable, feed), feed)


@pytest.mark.parametrize("hold", [1, 33, 63, 200])
def test_a_coarse_sensor_that_holds_its_value_arrives_exactly(hold):
    samples = np.repeat(restless(3000) // 128 * 128 + 5, hold, axis=0)[:6000]
    feed = steady_feed(samples, push=64)
    assert_equals_reference(run_feed(Wearable().cable, feed), feed)


@pytest.mark.parametrize("seed", range(3))
def test_a_link_that_loses_and_repeats_a_tenth_of_its_frames_changes_nothing(seed):
    feed = restless_feed(6, seed)
    assert_equals_reference(run_feed(connect(lossy(Wearable().cable.link, seed)), feed), feed)


@pytest.mark.parametrize("copies", [0, 2])
def test_any_one_frame_may_be_lost_or_repeated(copies):
    device, feed = Wearable(), steady_feed(np.repeat(restless(30), 50, axis=0))
    for victim in itertools.count():
        places = itertools.count()
        link = FaultyLink(
            device.cable.link, lambda _, p=places, v=victim: copies if next(p) == v else 1
        )
        assert_equals_reference(run_feed(connect(link), feed), feed)
        if next(places) <= victim:
            break
    assert victim > 30


def test_a_feed_goes_on_after_its_link_drops(tmp_path):
    device, feed, keys = Wearable(), restless_feed(4), KeyStore(tmp_path)
    device.cable.provision(keys)
    client = connect(emulator_radio(device.emulator), keys)
    with Feeding(client, feed) as feeding:
        while feeding.step() and feeding.epochs_made < 4:
            client.link.close()
            with pytest.raises(LinkError):
                feeding.step()
            client.link = emulator_radio(device.emulator)
            client.open(keys)
    assert_equals_reference(feeding.epochs(), feed)


def test_fed_epochs_stay_out_of_the_wearers_log():
    device = Wearable()
    device.wear(2)
    fed = run_feed(device.cable, restless_feed(5), keep=True, start_ms=NOON_MS)
    kept = read_log(device.cable, log=Log.SCRATCH)
    assert [list(epoch.probabilities) for epoch in kept] == fed.probabilities.tolist()
    assert kept[4].run.start_of(4) == NOON_MS + 120_000
    assert len(read_log(device.cable)) == 2


def test_an_abandoned_feed_gives_the_engine_back_to_the_wearer():
    device = Wearable()
    with pytest.raises(KeyboardInterrupt), Feeding(device.cable, restless_feed(2)):
        raise KeyboardInterrupt
    assert StatusFlag.BEING_FED not in device.cable.status().flags


def test_a_reset_during_a_feed_is_an_error():
    device = Wearable()
    feeding = Feeding(device.cable, restless_feed(2))
    device.reset()
    with pytest.raises(RefusalError, match="reset during the feed"):
        feeding.step()


def test_a_link_that_carries_no_data_is_an_error_and_no_endless_loop():
    link = FaultyLink(Wearable().cable.link, lambda frame: frame[0] != Request.DATA)
    with pytest.raises(SilenceError, match="loses too many frames"):
        run_feed(connect(link), restless_feed(1))
