"""Run the micro:bit image in QEMU: a second opinion, with the nRF51's own peripherals."""

import shutil
import socket
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

from dozewood_codegen.errors import FirmwareError, InputError
from dozewood_codegen.firmware import Firmware

_PROGRAM = "qemu-system-arm"


@contextmanager
def run_in_qemu(firmware: Firmware) -> Iterator[str]:
    """Yield a socket:// URL for the board's serial port. The board starts with its first client.

    Its clock is the real one, and its flash is lost at the end. Needs Linux or macOS.
    """
    if firmware.board != "microbit":
        raise InputError(
            f"{firmware.elf}: is for the board {firmware.board}. QEMU needs the board microbit."
        )
    program = shutil.which(_PROGRAM)
    if program is None:
        raise InputError(f"{_PROGRAM} is not on the PATH. Install the package {_PROGRAM}.")
    with tempfile.TemporaryFile() as log:
        # QEMU inherits a socket that already listens, so no other process can take its port.
        with socket.create_server(("127.0.0.1", 0)) as listener:
            url = f"socket://127.0.0.1:{listener.getsockname()[1]}"
            serial = f"socket,id=uart,fd={listener.fileno()},server=on,wait=on,nodelay=on"
            command = [program, "-M", "microbit", "-nodefaults", "-display", "none"]
            command += ["-kernel", str(firmware.elf), "-chardev", serial, "-serial", "chardev:uart"]
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[listener.fileno()],
            )
        try:
            yield url
        finally:
            code = process.poll()
            process.kill()
            process.wait()
            if code is not None:
                log.seek(0)
                said = log.read().decode(errors="replace").strip()
                raise FirmwareError(f"{firmware.elf}: QEMU ended early, with code {code}: {said}")
