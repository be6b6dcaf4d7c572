"""`pytest hil/suite` passes unchanged on every kind of device, and fails on faulty firmware."""

import re
import shlex
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

from dozewood.link import connect, open_port, read_log
from dozewood_codegen import firmware
from dozewood_codegen.toolchain import TARGETS

pytestmark = pytest.mark.slow

SUITE = Path(__file__).parents[2] / "hil" / "suite"

# The sound and the faulty C, and the test that must fail.
FAULTS = {
    "a gap one tick early": (
        "missing > DZW_MOST_MISSING_TICKS",
        "missing >= DZW_MOST_MISSING_TICKS",
        "test_holes_short_and_long_are_exact",
    ),
    "a torn slot is read as an epoch": (
        " || slot[0] != first_byte(slot, class_count, kind)",
        "",
        "test_a_power_cut_inside_a_write_loses_no_committed_epoch",
    ),
    "the serial CRC is skipped": (
        "wire_crc(link->wire, held) == 0",
        "true",
        "test_noise_on_the_cable_is_never_obeyed",
    ),
    "a repeated frame is taken twice": (
        "frame[1] == feed->frames && ",
        "",
        "test_spoiled_frames_change_no_feed[repeated]",
    ),
    "fed epochs enter the wearer's log": (
        "dzw_store_epoch(device, &device->logs[DZW_SCRATCH_LOG])",
        "dzw_store_epoch(device, &device->logs[DZW_WEARER_LOG])",
        "test_fed_epochs_stay_out_of_the_wearers_log",
    ),
    "any proof is taken": (
        "expected, DZW_PROOF_BYTES)",
        "expected, 0)",
        "test_a_key_with_one_wrong_bit_opens_nothing",
    ),
}


def assert_passes(folder, *arguments, skips):
    command = [sys.executable, "-m", "pytest", SUITE, "-q", "-p", "no:cacheprovider", *arguments]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    print(run.stdout, run.stderr)
    assert run.returncode == 0
    skipped = re.search(r"(\d+) skipped", run.stdout.splitlines()[-1])
    assert (int(skipped[1]) if skipped else 0) == skips


@pytest.mark.parametrize("target", TARGETS)
def test_it_passes_on_each_emulated_core(tmp_path, target):
    assert_passes(tmp_path, f"--dut=emulator:{target}", skips=0)


def test_it_passes_on_qemu(tmp_path, system_tool):
    system_tool("qemu-system-arm")
    system_tool("arm-none-eabi-gcc")
    assert_passes(tmp_path, "--dut=qemu", skips=5)


def test_it_passes_on_micropython(tmp_path):
    assert_passes(tmp_path, "--dut=micropython", skips=0)


@pytest.mark.parametrize(("kind", "skips"), [("serial", 9), ("ble", 8)])
def test_it_passes_on_a_worn_device_and_leaves_its_log_alone(tmp_path, device, kind, skips):
    with connect(open_port(device.port)) as client:
        before, start_ms = read_log(client), client.status().uptime_ms
    address = device.port if kind == "serial" else f"{device.device_id}@{device.hci}"
    assert_passes(tmp_path, f"--dut={kind}:{address}", skips=skips)
    with connect(open_port(device.port)) as client:
        after, end_ms = read_log(client), client.status().uptime_ms
        waiting = client.identify().delay_epochs
    assert after[: len(before)] == before
    assert len(after) - len(before) <= waiting + 1 + (end_ms - start_ms) // 30_000


def test_it_passes_on_the_bench_file_of_the_served_device(tmp_path):
    command = [sys.executable, "-m", "dozewood_hil", "serve", tmp_path / "device"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            _pytest, *arguments = shlex.split(server.stdout.readline())
            assert_passes(tmp_path, *arguments, skips=2)
        finally:
            server.send_signal(signal.SIGTERM)
    assert server.returncode == 0


@pytest.mark.parametrize("fault", FAULTS)
def test_it_fails_on_faulty_firmware(run_pytest, monkeypatch, fault):
    sound, faulty, test = FAULTS[fault]

    def seed(sources):
        (name,) = [name for name, text in sources.items() if sound in text]
        assert sources[name].count(sound) == 1
        return sources | {name: sources[name].replace(sound, faulty)}

    monkeypatch.setattr(firmware, "link_firmware", partial(firmware.link_firmware, edit=seed))
    run = run_pytest(SUITE, "-k", test)
    assert run.code == pytest.ExitCode.TESTS_FAILED
    assert " 1 failed" in run.text
