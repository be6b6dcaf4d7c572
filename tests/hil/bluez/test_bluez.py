"""The suite over unmodified bleak and real BlueZ, in a QEMU guest that has no network card.

The guest's Bluetooth adapter is its second serial port, wired to an emulated device's HCI port.
"""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from dozewood.shipped import resolve_model
from dozewood_codegen.firmware import build_firmware
from dozewood_hil.emulated_device import EmulatedDevice

HERE = Path(__file__).parent
CHECKOUT = HERE.parents[2]
GUEST = CHECKOUT / "build" / "bluez-guest"
TESTS = (
    "test_access.py::test_a_host_without_the_key_is_told_nothing",
    "test_links.py::test_a_feed_goes_on_after_the_link_drops",
    "test_links.py::test_reading_goes_on_after_the_link_drops",
)


def shared_folders():
    """Python, its packages, the system's libraries and the checkout, none within another."""
    wanted = {Path(each) for each in ("/usr", sys.base_prefix, sys.prefix, CHECKOUT)}
    return sorted(each for each in wanted if not wanted & set(each.parents))


def make_initramfs(root, job):
    shutil.copytree(GUEST / "root", root, dirs_exist_ok=True)
    shutil.copy(HERE / "init", root)
    (root / "etc").mkdir()
    shutil.copy(HERE / "bus.conf", root / "etc")
    (root / "job").write_text(job)
    shares = [f"share{index} {folder}\n" for index, folder in enumerate(shared_folders())]
    (root / "shares").write_text("".join(shares))
    names = "".join(f"{path.relative_to(root)}\n" for path in sorted(root.rglob("*")))
    archive = root.with_suffix(".cpio")
    command = [root / "bin" / "busybox", "cpio", "-o", "-H", "newc", "-F", archive]
    subprocess.run(command, input=names, text=True, cwd=root, check=True, capture_output=True)
    return archive


def run_guest(qemu, initramfs, hci_port, console):
    command = [
        qemu,
        "-nodefaults",
        "-display",
        "none",
        "-no-reboot",
        "-m",
        "1024",
        "-cpu",
        "Nehalem",
    ]
    command += ["-kernel", GUEST / "vmlinuz", "-initrd", initramfs]
    options = "console=ttyS0 quiet panic=-1 mitigations=off no_timer_check cryptomgr.notests"
    command += ["-append", options]
    command += ["-serial", f"file:{console}", "-serial", f"tcp:127.0.0.1:{hci_port},nodelay=on"]
    for index, folder in enumerate(shared_folders()):
        share = f"local,path={folder},mount_tag=share{index},security_model=none,readonly=on"
        command += ["-virtfs", f"{share},multidevs=remap"]
    try:
        subprocess.run(command, stdin=subprocess.DEVNULL, check=True, timeout=1800)
    finally:
        print(console.read_text(errors="replace"))
    return console.read_text(errors="replace")


@pytest.mark.slow
def test_the_suite_passes_through_unmodified_bleak_and_real_bluez(system_tool, tmp_path):
    qemu = system_tool("qemu-system-x86_64")
    system_tool("dbus-daemon")
    system_tool("dbus-send")
    if not GUEST.is_dir():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("needs the guest: tests/hil/bluez/fetch build/bluez-guest")
    root = tmp_path / "root"
    with EmulatedDevice(build_firmware(resolve_model(None)), root / "config") as device:
        command = [sys.executable, "-m", "pytest", "-p", "dozewood_hil.plugin", "-v", "--color=no"]
        command += ["-p", "no:cacheprovider", "--dozewood-logs=/tmp", "--assert=plain"]
        command += [f"--dut=ble:{device.device_id}"]
        command += [f"{CHECKOUT}/hil/suite/{test}" for test in TESTS]
        settings = ["DOZEWOOD_CONFIG=/config", "PYTEST_DISABLE_PLUGIN_AUTOLOAD=1"]
        settings += [f"LD_LIBRARY_PATH={sys.base_prefix}/lib"]
        initramfs = make_initramfs(root, shlex.join(["env", *settings, *command]))
        said = run_guest(qemu, initramfs, device.hci_port, tmp_path / "console")
    assert "The job ended with 0" in said
    assert f" {len(TESTS)} passed" in said
    assert device.fault is None
