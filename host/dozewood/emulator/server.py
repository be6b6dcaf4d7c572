"""Offer an emulator's serial port on a loopback socket, where pyserial can open it."""

import select
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

from dozewood.emulator.board import Emulator

_POLL_S = 0.05


@contextmanager
def serve(emulator: Emulator, lock: "threading.Lock | None" = None) -> Iterator[str]:
    """Yield a socket:// URL that takes one client after another.

    A thread runs the emulator meanwhile, so hold `lock` to reset it or to move its clock.
    A firmware fault closes the port, and is raised when the block ends.
    """
    stop = threading.Event()
    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor(1) as pool:
        url = f"socket://127.0.0.1:{listener.getsockname()[1]}"
        serving = pool.submit(_accept, listener, emulator, lock or threading.Lock(), stop)
        try:
            yield url
        finally:
            stop.set()
            serving.result()


def _accept(
    listener: socket.socket, emulator: Emulator, lock: threading.Lock, stop: threading.Event
) -> None:
    with listener:
        while not stop.is_set():
            if select.select([listener], [], [], _POLL_S)[0]:
                with suppress(ConnectionError), listener.accept()[0] as client:
                    _relay(client, emulator, lock, stop)


def _relay(
    client: socket.socket, emulator: Emulator, lock: threading.Lock, stop: threading.Event
) -> None:
    """Never block in a send: the client may be in a long write of its own."""
    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.setblocking(False)
    unsent = bytearray()
    while not stop.is_set():
        readable, writable, _ = select.select([client], [client] if unsent else [], [], _POLL_S)
        received = client.recv(1 << 16) if readable else b""
        if readable and not received:
            return
        if writable:
            del unsent[: client.send(unsent)]
        with lock:
            emulator.write(received)
            unsent += emulator.read()
