"""A board's raw REPL through mpremote, with failures as messages."""

import ast
import io
import struct
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from dozewood.flashing.boards import MicroPythonBoard
from dozewood.link import LinkError
from dozewood_codegen.errors import FirmwareError, InputError

PATIENCE_S = 10
_WORK_S = 300  # a first start claims the log's flash, block by block
_CHUNK_BYTES = 1024
_LOST = (TransportError, OSError, struct.error)  # the last from an answer cut short


class BoardError(FirmwareError):
    """Code on the board raised. `said` is the last line of its traceback."""

    def __init__(self, url: str, said: str) -> None:
        super().__init__(f"{url}: the board stopped with {said}. Run dozewood flash again.")
        self.said = said


class Repl:
    def __init__(self, transport: SerialTransport, url: str) -> None:
        self._transport, self.url = transport, url

    def run(self, code: str | bytes) -> bytes:
        with self._watched():
            printed, traceback = self._transport.exec_raw(code, timeout=_WORK_S)
            if traceback:
                raise TransportExecError(printed, traceback.decode(errors="replace"))
        return bytes(printed)

    def evaluate(self, expression: str) -> Any:
        """The expression must give a Python literal."""
        printed = self.run(f"print(repr({expression}))").decode(errors="replace")
        try:
            return ast.literal_eval(printed.strip())
        except (ValueError, SyntaxError) as error:
            raise LinkError(
                f"{self.url}: the board's answer was garbled. Check the cable, stop whatever "
                "boot.py prints, and run dozewood flash again."
            ) from error

    def call(self, function: str, *arguments: object) -> Any:
        return self.evaluate(f"{function}({', '.join(map(repr, arguments))})")

    def write_file(self, path: str, content: bytes) -> None:
        with self._watched():
            self._transport.fs_writefile(path, content, chunk_size=_CHUNK_BYTES)

    @contextmanager
    def _watched(self) -> Iterator[None]:
        try:
            with redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect
                yield
        except TransportExecError as error:
            raise BoardError(self.url, error.error_output.strip().splitlines()[-1]) from error
        except _LOST as error:
            # mpremote turns an OSError on the board into one here.
            if isinstance(error.__context__, TransportExecError):
                said = error.__context__.error_output.strip().splitlines()[-1]
                raise BoardError(self.url, said) from error
            raise LinkError(
                f"{self.url}: the board was lost during the install. Check the cable and run "
                "dozewood flash again; the board keeps its log."
            ) from error


@contextmanager
def open_repl(url: str, board: MicroPythonBoard) -> Iterator[Repl]:
    """Stop the board's program. However the block ends, the board is reset and so starts again."""
    try:
        transport = SerialTransport(url, timeout=PATIENCE_S)
    except TransportError as error:
        raise LinkError(f"{url}: the port cannot be opened. Plug the board in again.") from error
    try:
        transport.serial.write_timeout = PATIENCE_S
        if not any(_enter(transport, soft_reset=True) for _ in range(2)):
            raise InputError(f"{url}: no MicroPython answers here. {board.install_remedy}.")
        try:
            yield Repl(transport, url)
        finally:
            _reset(transport)
    finally:
        with suppress(OSError):
            transport.close()
        transport.serial.close()


def _enter(transport: SerialTransport, soft_reset: bool) -> bool:
    try:
        with redirect_stdout(io.StringIO()):
            transport.enter_raw_repl(soft_reset=soft_reset, timeout_overall=PATIENCE_S)
    except _LOST:
        return False
    return True


def _reset(transport: SerialTransport) -> None:
    """Enters afresh, since Ctrl-C here may have left a command half sent."""
    if _enter(transport, soft_reset=False):
        with suppress(*_LOST), redirect_stdout(io.StringIO()):  # a USB port vanishes at once
            transport.exec_raw_no_follow("import machine\nmachine.reset()")
