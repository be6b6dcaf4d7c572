"""NOR flash in a file, as the block device that each port offers. Programming only clears bits."""

import errno

BLOCK_BYTES = 4096
_BLOCK_COUNT, _BLOCK_SIZE, _BLOCK_ERASE = 4, 5, 6
_BLANK = b"\xff" * BLOCK_BYTES


class Chip:
    """`unit` is the size and alignment that a write must have."""

    def __init__(self, bench, file, unit):
        self.bench = bench
        self._file = file
        self._unit = unit
        self._cut_after = None
        bench.handlers["cut_in_write"] = self._on_cut_in_write

    def _on_cut_in_write(self, skipped):
        self._cut_after = skipped

    def read(self, address, data):
        self._file.seek(address)
        self._file.readinto(data)

    def program(self, address, data):
        if address % self._unit or len(data) % self._unit:
            raise OSError(errno.EINVAL)
        old = bytearray(len(data))
        self.read(address, old)
        if old != _BLANK[: len(old)]:
            data = bytes(old[index] & data[index] for index in range(len(data)))
        self._store(address, data)

    def erase(self, address):
        self._store(address, _BLANK)

    def _store(self, address, data):
        if self._cut_after == 0:
            self._tear(address, data)
        if self._cut_after:
            self._cut_after -= 1
        self._file.seek(address)
        self._file.write(data)

    def _tear(self, address, data):
        """The power fails when only the low half of each byte has changed."""
        old = bytearray(len(data))
        self.read(address, old)
        self._file.seek(address)
        self._file.write(bytes(old[i] & 0xF0 | data[i] & 0x0F for i in range(len(data))))
        self.bench.halt("off")


class BlockDevice:
    def __init__(self, chip, start, size):
        if start % BLOCK_BYTES or size % BLOCK_BYTES:
            raise ValueError
        self._chip = chip
        self._meter = chip.bench.meter
        self._start = start
        self._count = size // BLOCK_BYTES

    def readblocks(self, block, data, offset=0):
        self._meter.pause()
        self._read(block, data, offset)
        self._meter.resume()

    def writeblocks(self, block, data, offset=None):
        self._meter.pause()
        self._write(block, data, offset)
        self._meter.resume()

    def ioctl(self, operation, argument):
        self._meter.pause()
        result = self._control(operation, argument)
        self._meter.resume()
        return result

    def _address(self, block):
        if not 0 <= block < self._count:
            raise OSError(errno.EINVAL)
        return self._start + block * BLOCK_BYTES

    def _read(self, block, data, offset):
        self._chip.read(self._address(block) + offset, data)

    def _write(self, block, data, offset):
        if offset is None:
            self._chip.erase(self._address(block))
        self._chip.program(self._address(block) + (offset or 0), data)

    def _control(self, operation, argument):
        if operation == _BLOCK_ERASE:
            self._chip.erase(self._address(argument))
        return {_BLOCK_COUNT: self._count, _BLOCK_SIZE: BLOCK_BYTES}.get(operation, 0)
