"""By radio, only a host that proves the key learns anything."""

import pytest

from dozewood.link import AccessError, Refusal, RefusalError


def assert_locked(dut):
    for ask in (dut.client.identify, dut.client.status, dut.client.extent, dut.read_epochs):
        with pytest.raises(RefusalError) as refusal:
            ask()
        assert refusal.value.code == Refusal.LOCKED


def test_a_host_without_the_key_is_told_nothing(dut, kept):
    dut.connect("radio")
    assert kept.read() == kept.expected
    dut.connect("radio", prove_key=False)
    assert_locked(dut)


def test_a_key_with_one_wrong_bit_opens_nothing(dut):
    dut.connect("radio", prove_key=False)
    key = dut.keys.require(dut.client.device_id)
    with pytest.raises(AccessError, match="key for it is wrong"):
        dut.client.authenticate(key[:-1] + bytes([key[-1] ^ 1]))
    assert_locked(dut)
