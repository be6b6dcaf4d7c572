"""No committed epoch is lost, repeated, reordered or invented."""

import time

import pytest

from dozewood.link import EpochStream, Log, Lost


def test_the_log_holds_the_references_epochs_with_their_time_and_model(dut, kept):
    items = dut.read_epochs(kept.first, Log.SCRATCH)
    assert kept.rows(items) == kept.expected
    starts = [item.run.start_of(item.number) - kept.start_ms for item in items]
    assert starts == [30_000 * index for index in range(len(items))]
    assert {(item.model_hash, item.classes) for item in items} == {
        (dut.model.hash, dut.model.classes)
    }


def test_reading_can_begin_at_any_epoch(kept):
    for skipped in (1, 7, len(kept.expected) - 1, len(kept.expected)):
        assert kept.read(kept.first + skipped) == kept.expected[skipped:]


def test_a_listening_host_gets_each_epoch_as_it_is_made(dut, keep):
    kept = keep()
    stream, heard = EpochStream(dut.client, kept.first, Log.SCRATCH), []
    kept.finish()
    for _ in range(dut.client.tries):
        if len(heard) < len(kept.expected):
            heard += stream.poll(dut.client.retry_s)
    assert kept.rows(heard) == kept.expected


def test_the_wearers_log_accounts_for_each_recent_number_once(dut):
    end = dut.client.extent().next
    number = max(0, end - 200)
    for item in dut.read_epochs(number):
        assert number == (item.first if isinstance(item, Lost) else item.number)
        number = item.end if isinstance(item, Lost) else number + 1
    assert number >= end


def test_erased_epochs_are_reported_and_their_numbers_never_come_again(dut, keep):
    erased = keep().finish()
    dut.client.erase(Log.SCRATCH)
    later = keep().finish()
    assert later.first == erased.first + len(erased.expected)
    assert later.read(erased.first) == [Lost(erased.first, later.first, "erased"), *later.expected]


@pytest.mark.parametrize("restart", ["reset", "cut_power"])
def test_a_restart_during_a_feed_keeps_every_epoch_made(dut, keep, restart):
    for epochs in (1, 12):
        kept = keep()
        while kept.feeding.epochs_made < epochs:
            kept.feeding.step()
        getattr(dut, restart)()
        assert kept.read() == kept.expected[:epochs]


def test_fed_epochs_stay_out_of_the_wearers_log(dut, keep):
    """A feed commits the wearer's delayed epochs, and a real wearer makes more meanwhile."""
    keep().feeding.step()
    before, start_s = dut.client.extent().next, time.monotonic()
    keep().finish()
    grown = dut.client.extent().next - before
    assert 0 <= grown <= (time.monotonic() - start_s) // 30
