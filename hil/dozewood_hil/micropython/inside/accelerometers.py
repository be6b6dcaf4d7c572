"""Register models of the two accelerometers. Rate, range and FIFO follow what the driver wrote.

They model no noise or filter, and their sample clock starts when the FIFO does.
"""

import array
import struct

_BLOCK_SAMPLES = 1024
_AT_REST = (0, 0, 1_000_000)


class Wrist:
    """The motion that the bench has set, in micro-g. It holds its last sample for ever."""

    def __init__(self, bench, open_file):
        self._bench = bench
        self._open = open_file
        self._block = array.array("i", bytes(12 * _BLOCK_SAMPLES))
        self._loaded = None

    def sample(self, origin_ms, number, rate_millihz):
        """At `number` periods of `rate_millihz` after `origin_ms`."""
        motion = self._bench.world["motion"]
        if motion is None:
            return _AT_REST
        path, count, motion_millihz, start_ms = motion
        elapsed = (origin_ms - start_ms) * rate_millihz + number * 1_000_000
        index = min(max(elapsed * motion_millihz // (rate_millihz * 1_000_000), 0), count - 1)
        first = index - index % _BLOCK_SAMPLES
        if self._loaded != (path, first):
            self._loaded = (path, first)
            with self._open(path, "rb") as file:
                file.seek(12 * first)
                file.readinto(self._block)
        at = 3 * (index - first)
        return self._block[at : at + 3]


class _Accelerometer:
    def __init__(self, bench, wrist):
        self._bench = bench
        self._wrist = wrist
        self.reset()
        bench.handlers["reset_sensor"] = self.reset

    def reset(self):
        self.registers = bytearray(128)
        for register, value in self.DEFAULTS.items():
            self.registers[register] = value
        self._rate_millihz = 0
        self._empty()

    def _empty(self):
        self._fifo = b""
        self._removed = 0  # bytes that have left the FIFO
        self._overrun = False
        self._origin_ms = self._bench.now_ms
        self._made = 0

    def read(self, register, size):
        self._catch_up()
        if register != self.FIFO_DATA:
            self._update_status()
            return self.registers[register : register + size]
        data = self._fifo[:size]
        self._discard(len(data))
        self._overrun = False
        return data + b"\xff" * (size - len(data))

    def write(self, register, value):
        self._catch_up()
        self.registers[register] = value
        self._on_write(register, value)
        error_ppm = self._bench.world["rate_error_ppm"]
        rate_millihz = self._fifo_rate_millihz() * (1_000_000 + error_ppm) // 1_000_000
        if rate_millihz != self._rate_millihz:
            self._rate_millihz = rate_millihz
            self._origin_ms = self._bench.now_ms
            self._made = 0

    def _discard(self, size):
        self._fifo = self._fifo[size:]
        self._removed += size

    def _catch_up(self):
        due = (self._bench.now_ms - self._origin_ms) * self._rate_millihz // 1_000_000
        step = self._nanog_per_count()
        packets = [self._fifo]
        for number in range(self._made, due):
            x, y, z = self._wrist.sample(self._origin_ms, number, self._rate_millihz)
            packets.append(self._packet(_counts(x, step), _counts(y, step), _counts(z, step)))
        self._made = due
        self._fifo = b"".join(packets)
        if len(self._fifo) > self.FIFO_BYTES:
            self._discard(len(self._fifo) - self.FIFO_BYTES)
            self._overrun = True


def _counts(microg, nanog_per_count):
    counts = (2000 * microg + nanog_per_count) // (2 * nanog_per_count)
    return counts if -32768 <= counts <= 32767 else (32767 if counts > 0 else -32768)


class Lsm6ds3trC(_Accelerometer):
    ADDRESS = 0x6A
    DEFAULTS = {0x0F: 0x6A, 0x12: 0x04}  # noqa: RUF012 - WHO_AM_I, CTRL3_C
    FIFO_DATA = 0x3E
    FIFO_BYTES = 4096
    _RATES_MILLIHZ = (0, 12_500, 26_000, 52_000, 104_000)

    def _on_write(self, register, value):
        if register == 0x12 and value & 0x01:  # SW_RESET
            self.reset()
        elif register == 0x0A and value & 0x07 == 0:  # bypass mode
            self._empty()

    def _fifo_rate_millihz(self):
        registers = self.registers
        continuous = registers[0x0A] & 0x07 == 0x06
        accelerometer_alone = registers[0x08] == 0x01
        if not (continuous and accelerometer_alone and registers[0x12] & 0x04):
            return 0
        return self._RATES_MILLIHZ[min(registers[0x10] >> 4, registers[0x0A] >> 3 & 0x0F)]

    def _nanog_per_count(self):
        return (61_000, 488_000, 122_000, 244_000)[self.registers[0x10] >> 2 & 3]

    def _packet(self, x, y, z):
        return struct.pack("<hhh", x, y, z)

    def _update_status(self):
        words = len(self._fifo) // 2
        status = words % 2048 | self._overrun << 14 | (words == 0) << 12
        struct.pack_into("<HH", self.registers, 0x3A, status, self._removed // 2 % 3)


class Mpu6886(_Accelerometer):
    ADDRESS = 0x68
    DEFAULTS = {0x1A: 0x80, 0x6B: 0x41, 0x75: 0x19}  # noqa: RUF012 - CONFIG, PWR_MGMT_1, WHO_AM_I
    FIFO_DATA = 0x74
    FIFO_BYTES = 1024

    def _on_write(self, register, value):
        if register == 0x6B and value & 0x80:  # DEVICE_RESET
            self.reset()
        elif register == 0x6A and value & 0x04:  # FIFO_RST
            self._empty()

    def _fifo_rate_millihz(self):
        registers = self.registers
        awake = not registers[0x6B] & 0x40 and not registers[0x6C] & 0x38
        if not (awake and registers[0x6A] & 0x40 and registers[0x23] == 0x08):
            return 0
        divided = 0 < registers[0x1A] & 0x07 < 7
        return 1_000_000 // (1 + registers[0x19]) if divided else 8_000_000

    def _nanog_per_count(self):
        return 10**9 // (16384 >> (self.registers[0x1C] >> 3 & 3))

    def _packet(self, x, y, z):
        return struct.pack(">hhhh", x, y, z, 0x0A37)  # the temperature: 33 degrees

    def _update_status(self):
        struct.pack_into(">H", self.registers, 0x72, len(self._fifo))
