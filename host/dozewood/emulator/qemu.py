"""Run the micro:bit's hex in QEMU: a second opinion, with the nRF51's own peripherals."""

import json
import shutil
import socket
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

from dozewood_codegen.errors import FirmwareError, InputError
from dozewood_codegen.executable import read_executable
from dozewood_codegen.firmware import Firmware

_PROGRAM = "qemu-system-arm"


class Qemu:
    """A micro:bit whose serial port is at `url`. It starts with its first client.

    Its clock is the real one, and its flash is lost at the end. Needs Linux or macOS.
    """

    def __init__(self, firmware: Firmware) -> None:
        if firmware.board != "microbit":
            raise InputError(
                f"{firmware.elf}: is for the board {firmware.board}. QEMU needs the board microbit."
            )
        program = shutil.which(_PROGRAM)
        if program is None:
            raise InputError(f"{_PROGRAM} is not on the PATH. Install the package {_PROGRAM}.")
        self.firmware = firmware
        self._scratch = tempfile.TemporaryDirectory(prefix="dozewood-")
        folder = Path(self._scratch.name)
        (folder / "firmware.hex").write_text(read_executable(firmware.elf).intel_hex())
        self._log = folder / "log"
        self._greeted = False
        # QEMU inherits a socket that already listens, so no other process can take its port.
        with socket.create_server(("127.0.0.1", 0)) as listener, self._log.open("wb") as log:
            self.url = f"socket://127.0.0.1:{listener.getsockname()[1]}"
            serial = f"socket,id=uart,fd={listener.fileno()},server=on,wait=on,nodelay=on"
            command = [program, "-M", "microbit", "-nodefaults", "-display", "none"]
            command += ["-device", "loader,file=firmware.hex", "-qmp", "stdio"]
            self._process = subprocess.Popen(
                [*command, "-chardev", serial, "-serial", "chardev:uart"],
                cwd=folder,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                pass_fds=[listener.fileno()],
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        code = self._process.poll()
        self._process.kill()
        self._process.communicate()
        said = self._log.read_text(errors="replace").strip()
        self._scratch.cleanup()
        if code is not None:
            raise FirmwareError(f"{self.firmware.elf}: QEMU ended early, with code {code}: {said}")

    def reset(self) -> None:
        """Press reset, once a client has connected. Flash and the connection are kept."""
        if not self._greeted:
            self._command("qmp_capabilities", until=b'"return"')
            self._greeted = True
        self._command("system_reset", until=b'"host-qmp-system-reset"')

    def _command(self, name: str, until: bytes) -> None:
        orders, answers = self._process.stdin, self._process.stdout
        assert orders is not None
        assert answers is not None
        with suppress(BrokenPipeError):
            orders.write(json.dumps({"execute": name}).encode() + b"\n")
            orders.flush()
        if not any(until in line for line in answers):
            raise FirmwareError(f"{self.firmware.elf}: QEMU ended before it could reset.")


@contextmanager
def run_in_qemu(firmware: Firmware) -> Iterator[str]:
    """Yield the socket:// URL of a Qemu's serial port."""
    with Qemu(firmware) as board:
        yield board.url
