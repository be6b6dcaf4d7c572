"""The micro:bit's hex in QEMU, over its serial port."""

from dataclasses import replace

import pytest

from dozewood.emulator import Qemu
from dozewood.features.engine import run_engine
from dozewood.link import Client, Log, StatusFlag, check_self_test, open_port, read_log, run_feed
from dozewood_codegen.errors import InputError
from dozewood_codegen.firmware import build_firmware, log_days
from dozewood_codegen.toolchain import COMPILERS
from kit.host_engine import assert_same_epochs
from kit.models import random_model
from kit.programs import program_firmware, require_compiler
from kit.signals import restless, steady_feed


@pytest.mark.slow
@pytest.mark.parametrize("compiler", COMPILERS)
def test_the_hex_equals_the_reference_and_keeps_its_log_through_a_reset(compiler, system_tool):
    system_tool("qemu-system-arm")
    require_compiler(system_tool, "cortex-m0plus", compiler)
    model, feed = random_model(), steady_feed(restless(750 * 12))
    expected = run_engine(model, feed)
    firmware = build_firmware(model, backend="packed", compiler=compiler, board="microbit")
    with Qemu(firmware) as board, Client(open_port(board.url), tries=120) as client:
        client.open()
        assert client.identify().firmware_hash == firmware.digest
        assert client.extent().capacity == pytest.approx(log_days(model, "microbit") * 2880)
        check_self_test(client, model)
        client.set_key(bytes(range(16)))
        client.set_clock()
        assert_same_epochs(run_feed(client, feed, keep=True), expected)
        board.reset()
        client.open()
        assert client.status().flags == StatusFlag.KEY_SET
        kept = read_log(client, log=Log.SCRATCH)
    assert [epoch.label for epoch in kept] == expected.labels.tolist()
    assert [list(epoch.probabilities) for epoch in kept] == expected.probabilities.tolist()


def test_another_boards_image_and_a_missing_qemu_are_refused(monkeypatch):
    firmware = program_firmware("int main(void) { return 0; }")
    with pytest.raises(InputError, match="QEMU needs the board microbit"):
        Qemu(firmware)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match="Install the package qemu-system-arm"):
        Qemu(replace(firmware, board="microbit"))
