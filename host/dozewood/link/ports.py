"""A link through pyserial: a board's port, a pty, or a URL such as socket://HOST:PORT."""

import errno
import io
import select
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import monotonic

import serial

from dozewood.link.errors import LinkError
from dozewood.link.links import SerialLink

BAUD = 115_200
_POLL_S = 0.05
_WRITE_TIMEOUT_S = 20
_READ_BYTES = 1 << 16

if sys.platform == "win32":
    _FAILURES = (OSError,)
else:
    import termios

    _FAILURES = (OSError, termios.error)  # pyserial passes it on if a port vanishes as it opens

_IN_USE = "another program is using it. Close that program"
_CAUSES = {
    errno.ENOENT: "there is no such port. Plug the board in; python -m serial.tools.list_ports "
    "lists the ports",
    errno.EACCES: "permission is denied. On Linux, join the group dialout and log in again",
    errno.EBUSY: _IN_USE,
    errno.EAGAIN: _IN_USE,
}


def open_port(url: str) -> SerialLink:
    try:
        port = serial.serial_for_url(
            url, BAUD, timeout=_POLL_S, write_timeout=_WRITE_TIMEOUT_S, exclusive=True
        )
    except (*_FAILURES, ValueError, TypeError, KeyError) as error:  # the last two from a bad URL
        reason = error.__context__ if isinstance(error.__context__, OSError) else error
        cause = _CAUSES.get(getattr(reason, "errno", 0)) or (
            f"it cannot be opened as a serial port ({reason}). Give a port such as /dev/ttyACM0 "
            "or COM3, or socket://HOST:PORT"
        )
        raise LinkError(f"{url}: {cause}.") from error
    return SerialLink(_PortWire(port, url), url)


class _PortWire:
    def __init__(self, port: serial.SerialBase, url: str) -> None:
        self._port, self._url = port, url
        self._selectable = False
        try:
            with self._watched(), suppress(io.UnsupportedOperation):  # Windows has no descriptor
                port.fileno()
                port.timeout, self._selectable = 0, True
        except LinkError:
            self.close()
            raise

    def write(self, data: bytes) -> None:
        with self._watched():
            self._port.write(data)

    def read(self, timeout_s: float) -> bytes:
        with self._watched():
            if self._selectable:
                select.select([self._port], [], [], timeout_s)
                return bytes(self._port.read(_READ_BYTES))
            deadline = monotonic() + timeout_s
            while True:
                data = bytes(self._port.read(self._port.in_waiting or 1))
                if data or monotonic() > deadline:
                    return data

    def close(self) -> None:
        """Windows would drop DTR before RTS, and that resets an ESP32."""
        if sys.platform == "win32":
            with suppress(OSError):
                self._port.rts = False
        with suppress(OSError):
            self._port.close()

    @contextmanager
    def _watched(self) -> Iterator[None]:
        if not self._port.is_open:
            raise LinkError(f"{self._url}: the port is closed. Open it again.")
        try:
            yield
        except _FAILURES as error:
            raise LinkError(
                f"{self._url}: the port was lost ({error}). Check the cable and the board's power."
            ) from error
