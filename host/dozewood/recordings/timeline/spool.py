"""Arrays kept compressed in an anonymous temporary file, so that a long recording fits memory."""

import tempfile
import threading
import weakref
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dozewood.recordings.sources import no_room

IN_MEMORY_BYTES = 16 << 20
_DIVISORS = (1.0, 256.0, 1e3, 4096.0, 1e4, 1e6)


@dataclass(frozen=True)
class Ticket:
    """Where an array lies in its spool."""

    offset: int
    size: int
    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    divisor: float = 1.0


class Spool:
    """Gives back exactly what was put in. The file goes when the spool does."""

    def __init__(self, name: str) -> None:
        import pyarrow as pa

        self._name = name
        self._codec = pa.Codec("lz4_raw")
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

    def put_values(self, values: NDArray[Any]) -> Ticket:
        """Store a sensor's values: as small whole numbers, where those give them back exactly."""
        peak = float(max(values.max(), -values.min()))
        for divisor in _DIVISORS:
            kind = np.int16 if peak * divisor < 2**15 - 1 else np.int32
            if peak * divisor < 2**31 - 1 and _is_whole(values[:: len(values) // 64 + 1], divisor):
                counts = np.rint(values * divisor)
                if np.array_equal(counts / np.float64(divisor), values):
                    return replace(self.put(counts.astype(kind)), divisor=divisor)
        return self.put(values)

    def get_values(self, ticket: Ticket) -> NDArray[np.float64]:
        """The values that `put_values` gave this ticket for."""
        return np.asarray(np.divide(self.get(ticket), ticket.divisor, dtype=np.float64))

    def put_steps(self, counts: NDArray[np.int64]) -> Ticket:
        """Store whole numbers that rise steadily, which takes almost no room."""
        return self.put(np.diff(counts, prepend=0))

    def get_steps(self, ticket: Ticket) -> NDArray[np.int64]:
        """The numbers that `put_steps` gave this ticket for."""
        return np.cumsum(self.get(ticket))


def _is_whole(values: NDArray[Any], divisor: float) -> bool:
    return np.array_equal(np.rint(values * divisor) / np.float64(divisor), values)
