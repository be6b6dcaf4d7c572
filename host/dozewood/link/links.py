"""The one interface that every link has, and the links over a stream of bytes."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from time import monotonic
from typing import Protocol, Self

from dozewood.link.framing import Deframer, to_wire


class Link(ABC):
    """Carries frames to and from one device. It may lose or repeat them, but not reorder them.

    Once the link is lost, `send` and `receive` raise LinkError.
    """

    name: str
    """For messages: a port, a file or a radio's name."""

    @abstractmethod
    def send(self, frames: Sequence[bytes]) -> None: ...

    @abstractmethod
    def receive(self, timeout_s: float) -> list[bytes]:
        """Wait for frames. An empty list: the time is up, or an emulator has gone to sleep."""

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()


class Wire(Protocol):
    """A serial line's bytes. `read` waits as `Link.receive` does."""

    def write(self, data: bytes) -> None: ...

    def read(self, timeout_s: float) -> bytes: ...

    def close(self) -> None: ...


class SerialLink(Link):
    def __init__(self, wire: Wire, name: str) -> None:
        self.wire, self.name = wire, name
        self._deframer = Deframer()

    def send(self, frames: Sequence[bytes]) -> None:
        self.wire.write(b"".join(map(to_wire, frames)))

    def receive(self, timeout_s: float) -> list[bytes]:
        deadline = monotonic() + timeout_s
        while data := self.wire.read(max(0.0, deadline - monotonic())):
            frames = self._deframer.take(data)
            if frames or monotonic() > deadline:
                return frames
        return []

    def close(self) -> None:
        self.wire.close()
