"""Building `core.mpy`, and what it does with arguments that the app would never pass."""

import subprocess
import sys

import pytest

from dozewood.shipped import resolve_model
from dozewood_codegen.errors import FirmwareError, InputError
from dozewood_codegen.mpy_file import Image, encode_mpy
from dozewood_codegen.native_module import build_native_module

MISUSE = """
import core
state = bytearray(core.STATE_BYTES)
def start(state=state, piece=bytearray(32), pages=3):
    sensor, flash = (25000, 4096, 32767), (lambda *_: False, piece, 4096, pages, 0)
    core.start(state, bytes(8), bytes(8), *(sensor + flash))
for call in (
    lambda: core.flush(state),
    lambda: start(state=bytearray(100)),
    lambda: start(piece=bytearray(31)),
    lambda: start(pages=1),
    start,
    lambda: core.flush(bytearray(state)),
    lambda: core.push(state, bytes(12), 3),
    lambda: core.cable_next(state, bytearray(45)),
    lambda: core.radio_next(state, bytes(20)),
    lambda: core.tick(state),
):
    try:
        print(call())
    except Exception as error:
        print(type(error).__name__)
"""


def test_wrong_arguments_raise_and_never_reach_the_core(tmp_path):
    (tmp_path / "core.mpy").write_bytes(build_native_module(resolve_model(None), "x64"))
    command = [sys.executable, "-m", "micropython_unix", "-c", MISUSE]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    expected = ["ValueError"] * 4 + ["None"] + ["ValueError"] * 3 + ["TypeError"] * 2
    assert printed.stdout.split() == expected


def test_only_the_esp32_needs_more_than_pip(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert build_native_module(resolve_model(None), "armv7emsp")[:3] == b"M\x06\x1f"
    with pytest.raises(InputError, match="Install the package gcc-xtensa-lx106"):
        build_native_module(resolve_model(None), "xtensawin")


def test_an_address_that_the_loader_could_not_relocate_is_refused():
    halves = [Image(bytes([0, 0, low, 0]), b"") for low in (1, 2)]
    with pytest.raises(FirmwareError, match="cannot relocate"):
        encode_mpy(halves, ["core.mpy"], 7, 4)
