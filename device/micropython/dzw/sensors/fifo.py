"""What both accelerometers share: emptying a FIFO over I2C, and recovering when that fails."""

from micropython import const

OK = const(0)  # dzw_sensor_health
OVERRUN = const(1)
BUS_ERROR = const(2)
STALLED = const(3)
ABSENT = const(4)

_BURST = const(16)  # samples in one transfer; 3 ms of the bus
_SAMPLE_BYTES = const(6)


class FifoSensor:
    """A driver adds its constants and three methods, any of which may raise OSError.

    `_configure` resets the chip and starts it, `_clear` empties the FIFO, and `_waiting` counts
    the samples in it, or gives None if they can no longer be trusted.
    """

    CLIP_COUNTS = 32112  # 98% of the range

    def __init__(self, bus, address):
        self.samples = bytearray(self.CAPACITY * _SAMPLE_BYTES)
        self.health = ABSENT
        self._running = False
        self._bus = bus
        self._address = address
        self._byte = bytearray(1)
        self._burst = bytearray(_BURST * self.STRIDE)
        self._bursts = [memoryview(self._burst)[: n * self.STRIDE] for n in range(_BURST + 1)]

    def restart(self):
        """Reset the chip. Its FIFO is empty when this returns."""
        self._running = False
        self.health = ABSENT
        try:
            if self._get(self.WHO_AM_I) == self.IDENTITY:
                self._configure()
                self._clear()
                self._running = True
                self.health = OK
        except OSError:
            pass

    def read(self):
        """Move the FIFO to `samples` and count them. After a fault, `health` names it."""
        if not self._running:
            self.restart()
            return 0
        try:
            return self._drain()
        except OSError:
            return self._recover(BUS_ERROR)

    def _drain(self):
        count = self._count()
        if not count:
            return self._recover(OVERRUN if count is None else STALLED)
        first = 0
        while first < count:
            self._fetch(first, min(_BURST, count - first))
            first += _BURST
        self.health = OK
        return count

    def _recover(self, fault):
        """The FIFO may now begin inside a sample, or the chip may have lost its settings."""
        self.restart()
        self.health = fault
        return 0

    def _count(self):
        try:
            return self._waiting()
        except OSError:
            return self._waiting()  # nothing has left the FIFO, so one glitch costs nothing

    def _fetch(self, first, count):
        self._read(self.FIFO_DATA, self._bursts[count])
        for index in range(count):
            self._unpack(index * self.STRIDE, (first + index) * _SAMPLE_BYTES)

    def _unpack(self, source, target):
        for index in range(_SAMPLE_BYTES):
            self.samples[target + index] = self._burst[source + (index ^ self.BIG_ENDIAN)]

    def _read(self, register, data):
        self._bus.readfrom_mem_into(self._address, register, data)

    def _get(self, register):
        self._read(register, self._byte)
        return self._byte[0]

    def _set(self, register, value):
        self._byte[0] = value
        self._bus.writeto_mem(self._address, register, self._byte)
