"""Make the unix port look like a board, then run main.py as a board does. The REPL follows.

micropython -i boot.py DESCRIPTOR
"""

import os
import select
import sys
from binascii import unhexlify

import vfs
from accelerometers import Lsm6ds3trC, Mpu6886, Wrist
from bench import Bench, Poll, ticks_add, ticks_diff
from ble_stacks import Btstack, Nimble, SoftDevice
from bus import Axp192, Bus
from flash_chip import BlockDevice, Chip

_KB = 1024
_NRF_SPARE = (0x6A000, 296 * _KB)  # between MicroPython and its file system
_NRF_FILES = (0xB4000, 256 * _KB)


class Namespace:
    def __init__(self, members):
        for name, value in members.items():
            setattr(self, name, value)


def _install(name, **members):
    sys.modules[name] = Namespace(members)


class Pin:
    OUT = 1

    def __init__(self, number, mode=None):
        self.number = number

    def value(self, level):
        self.level = level


class XiaoDivider:
    """The battery through 1 megohm over 510 kilohms, to an ADC of 3.3 V."""

    def __init__(self, bench):
        self._bench = bench

    def read_u16(self):
        return self._bench.world["battery_mv"] * 510 * 65536 // (1510 * 3300)


def _xiao_nrf52840_sense(bench, file, wrist):
    chip = Chip(bench, file, unit=4)
    _install(
        "nrf",
        Flash=lambda start, len: BlockDevice(chip, start, len),
        unused_flash_start=lambda: _NRF_SPARE[0],
        unused_flash_length=lambda: _NRF_SPARE[1],
    )
    sys.modules["ubluepy"] = SoftDevice(bench)
    bus = Bus(bench, (7, 27), [Lsm6ds3trC(bench, wrist)])
    return "XIAO nRF52840 Sense with NRF52840", bus, BlockDevice(chip, *_NRF_FILES), "/flash"


def _pico_2_w(bench, file, wrist):
    files = BlockDevice(Chip(bench, file, unit=256), 0, 2048 * _KB)
    _install("rp2", Flash=lambda: files)
    sys.modules["bluetooth"] = Btstack(bench)
    bus = Bus(bench, tuple(bench.world["pins"]), [Lsm6ds3trC(bench, wrist)])
    return "Raspberry Pi Pico 2 W with RP2350", bus, files, "/"


def _m5stickc_plus(bench, file, wrist):
    files = BlockDevice(Chip(bench, file, unit=1), 0, 2048 * _KB)
    partition = {"TYPE_DATA": 1, "find": lambda kind, label: [files] if label == "vfs" else []}
    _install("esp32", Partition=Namespace(partition))
    sys.modules["bluetooth"] = Nimble(bench)
    bus = Bus(bench, (21, 22), [Mpu6886(bench, wrist), Axp192(bench)])
    return "Generic ESP32 module with ESP32", bus, files, "/"


def _install_common(bench, description, bus):
    _install(
        "machine",
        I2C=bus.open,
        Pin=Pin,
        ADC=lambda pin: XiaoDivider(bench),
        unique_id=lambda: unhexlify(bench.world["unique_id"]),
        reset=lambda: bench.halt("reset"),
    )
    _install(
        "time",
        ticks_ms=bench.ticks_ms,
        ticks_add=ticks_add,
        ticks_diff=ticks_diff,
        sleep_ms=bench.sleep_ms,
    )
    _install("select", POLLIN=select.POLLIN, poll=lambda: Poll(bench))
    members = {name: getattr(os, name) for name in dir(os) if not name.startswith("_")}
    _install("os", uname=lambda: Namespace({"machine": description}), **members)


def _mount(device, folder):
    vfs.umount("/")
    try:
        files = vfs.VfsLfs2(device, progsize=256)
    except OSError:
        vfs.VfsLfs2.mkfs(device, progsize=256)
        files = vfs.VfsLfs2(device, progsize=256)
    vfs.mount(files, folder)
    os.chdir(folder)
    sys.path[:] = [""]


def _boot():
    bench = Bench(int(sys.argv[1]))
    open_outside = vfs.VfsPosix().open
    wire_up = globals()["_" + bench.world["board"].replace("-", "_")]
    flash_file = open_outside(bench.world["flash"], "r+b")
    description, bus, device, folder = wire_up(bench, flash_file, Wrist(bench, open_outside))
    _install_common(bench, description, bus)
    _mount(device, folder)
    try:
        if bench.world["runs_main"] and "main.py" in os.listdir():  # noqa: PTH208
            __import__("main")
    except (Exception, KeyboardInterrupt) as error:
        sys.print_exception(error)
    bench.tell("repl", bench.now_ms)


_boot()
