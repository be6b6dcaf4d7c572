"""Raw flash pages for the log, on a MicroPython block device.

The log does not append to a file: littlefs would copy and erase a block for every epoch, 2,880
times a day. Programmed in place, a page is erased once for each lap of the ring.
"""

# ruff: noqa: PTH102, PTH123, PTH208
import os

import vfs
from micropython import const

_PIECE_BYTES = const(32)
_PAGE_BYTES = const(4096)
_BLOCK_SIZE = const(5)  # a block device's ioctls
_BLOCK_ERASE = const(6)
_FOLDER = "dzw-log"


class Flash:
    """`blocks` are the device's blocks that the log owns. It programs `unit` bytes at a time."""

    PAGE_BYTES = _PAGE_BYTES
    SCRATCH_PAGES = 5

    def __init__(self, device, blocks, unit=4):
        self.log_pages = len(blocks) - self.SCRATCH_PAGES
        self.piece = bytearray(_PIECE_BYTES)
        self._pieces = [memoryview(self.piece)[:size] for size in range(_PIECE_BYTES + 1)]
        self._padded = bytearray(unit) if unit > _PIECE_BYTES else None
        self._device = device
        self._blocks = blocks
        self._operations = (self._read, self._program, self._erase)  # as native/core.c numbers them
        self._block = self._offset = self._data = None  # of the operation in hand

    def operate(self, operation, address, size):
        """Read into `piece`, program it, or erase a page. The core calls this."""
        self._block = self._blocks[address // _PAGE_BYTES]
        self._offset = address % _PAGE_BYTES
        self._data = self._pieces[size]
        return self._attempt(self._operations[operation])

    def _attempt(self, operation):
        try:
            return not operation()  # a block device gives None or 0 for success
        except OSError:
            return False

    def _read(self):
        return self._device.readblocks(self._block, self._data, self._offset)

    def _program(self):
        if self._padded:
            self._pad(self._offset % len(self._padded))
        return self._device.writeblocks(self._block, self._data, self._offset)

    def _erase(self):
        return self._device.ioctl(_BLOCK_ERASE, self._block)

    def _pad(self, lead):
        """Programming 0xFF changes no bit, so it fills the rest of the unit."""
        for index in range(len(self._padded)):
            self._padded[index] = 0xFF
        for index in range(len(self._data)):
            self._padded[lead + index] = self._data[index]
        self._data = self._padded
        self._offset -= lead


class _WatchedDevice:
    """A block device that cannot be written, and that notes which blocks are read."""

    def __init__(self, device):
        self._device = device
        self.seen = set()

    def readblocks(self, block, data, offset=0):
        self.seen.add(block)
        return self._device.readblocks(block, data, offset)

    def writeblocks(self, block, data, offset=0):
        raise OSError("read-only")

    def ioctl(self, operation, argument):
        return -1 if operation == _BLOCK_ERASE else self._device.ioctl(operation, argument)


def borrow_blocks(device, count):
    """Reserve `count` blocks of the littlefs on `device`, and say which they are.

    A file of exactly one block has no header or checksum inside, and littlefs never moves it. So it
    keeps a block for the log without a new partition. Its place is found afresh at each start.
    """
    if device.ioctl(_BLOCK_SIZE, 0) != _PAGE_BYTES:
        raise OSError("the flash's blocks are not 4,096 bytes")
    watched = _WatchedDevice(device)
    try:
        vfs.VfsLfs2(watched)
    except OSError:
        raise OSError("the file system is not littlefs 2; erase the flash") from None
    paths = [f"{_FOLDER}/{index}" for index in range(count)]
    _reserve(paths)
    view = vfs.VfsLfs2(watched, readsize=256)  # fewer calls into Python
    return [_locate(view, watched, path) for path in paths]


def _reserve(paths):
    if _FOLDER not in os.listdir():
        os.mkdir(_FOLDER)
    sizes = {f"{_FOLDER}/{entry[0]}": entry[3] for entry in os.ilistdir(_FOLDER)}
    for path in paths:
        if sizes.get(path) != _PAGE_BYTES:
            with open(path, "wb") as file:
                file.write(b"\xff" * _PAGE_BYTES)


def _locate(view, watched, path):
    with view.open(path, "rb") as file:
        watched.seen.clear()
        file.read(1)
        (block,) = watched.seen
    return block
