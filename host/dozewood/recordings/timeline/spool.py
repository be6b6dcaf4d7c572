"""Arrays kept compressed in an anonymous temporary file, so that a long recording fits memory."""

import tempfile
import threading
import weakref
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dozewood.recordings.sources import no_room

IN_MEMORY_BYTES = 16 << 20


@dataclass(frozen=True)
class Ticket:
    """Where an array lies in its spool."""

    offset: int
    size: int
    dtype: np.dtype[Any]
    shape: tuple[int, ...]


class Spool:
    """Gives back exactly what was put in. The file goes when the spool does."""

    def __init__(self, name: str) -> None:
        import pyarrow as pa

        self._name = name
        self._codec = pa.Codec("zstd", compression_level=1)
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def put(self, array: NDArray[Any]) -> Ticket:
        """Store a copy of `array`."""
        packed = self._codec.compress(np.ascontiguousarray(array).reshape(-1).view(np.uint8))
        try:
            with self._lock:
                offset = self._file.seek(0, 2)
                self._file.write(packed)
                self._file.flush()
        except OSError as error:
            raise no_room(self._name, error) from error
        return Ticket(offset, len(packed), array.dtype, array.shape)

    def get(self, ticket: Ticket) -> NDArray[Any]:
        """The array that `put` gave this ticket for."""
        with self._lock:
            self._file.seek(ticket.offset)
            packed = self._file.read(ticket.size)
        size = int(np.prod(ticket.shape)) * ticket.dtype.itemsize
        data = self._codec.decompress(packed, size)
        return np.frombuffer(data, ticket.dtype).reshape(ticket.shape)

    def put_steps(self, counts: NDArray[np.int64]) -> Ticket:
        """Store whole numbers that rise steadily, which takes almost no room."""
        return self.put(np.diff(counts, prepend=0))

    def get_steps(self, ticket: Ticket) -> NDArray[np.int64]:
        """The numbers that `put_steps` gave this ticket for."""
        return np.cumsum(self.get(ticket))
