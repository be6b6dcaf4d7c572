"""The wearer's own log. These tests change it, so a real board must be declared spare."""

import pytest

from dozewood.epochs import FLAG_NAMES
from dozewood.link import Lost, StatusFlag, check_self_test
from dozewood.recordings import Recording

NOON_MS = 1_767_268_800_000
_SLACK_MS = 600_000


@pytest.fixture
def worn(dut, motion):
    """Long enough to commit ten epochs."""
    return Recording.from_arrays(None, motion(dut.model.delay_epochs + 11), 25)


def is_possible(epoch):
    """What a torn write leaves undone reads as ones, which no engine gives."""
    shares = epoch.probabilities
    return epoch.flags < 1 << len(FLAG_NAMES) and sum(shares) <= 255 + len(shares)


def test_a_power_cut_inside_a_write_loses_no_committed_epoch(dut, worn):
    first = dut.client.extent().next
    dut.wear(worn)
    committed = dut.read_epochs(first)
    for whole_writes in (0, 1, 3):
        dut.tear_write(whole_writes)
        dut.wear(worn)
        assert not dut.bench.is_powered
        dut.cut_power()
        dut.wear(worn)
        epochs = dut.read_epochs(first)
        assert epochs[: len(committed)] == committed
        assert [epoch.number for epoch in epochs] == list(range(first, first + len(epochs)))
        assert len(epochs) >= len(committed) + 10
        assert [epoch for epoch in epochs if not is_possible(epoch)] == []
        committed = epochs


def test_the_clock_keeps_the_time_that_it_is_given(dut):
    dut.require_spare()
    dut.client.set_clock(NOON_MS)
    try:
        assert 0 <= dut.client.status().time_ms - NOON_MS < _SLACK_MS
    finally:
        dut.client.set_clock()


def test_a_reset_keeps_the_key_and_invents_no_time(dut):
    dut.require_spare()
    key_flag = dut.client.status().flags & StatusFlag.KEY_SET
    dut.client.set_clock()
    dut.reset()
    status = dut.client.status()
    assert status.flags & (StatusFlag.KEY_SET | StatusFlag.CLOCK_SET) == key_flag
    assert status.time_ms is None


def test_an_erased_log_gives_up_none_of_its_epochs(dut, worn):
    dut.require_spare()
    if dut.client.extent().oldest == dut.client.extent().next:
        dut.wear(worn)
    end = dut.client.extent().next
    dut.client.erase()
    assert dut.client.extent().oldest >= end
    assert all(isinstance(item, Lost) or item.number >= end for item in dut.read_epochs())


def test_a_device_that_is_flashed_again_computes_as_before(dut):
    dut.flash()
    assert dut.client.identify() == dut.identity
    assert check_self_test(dut.client, dut.model) > 0
