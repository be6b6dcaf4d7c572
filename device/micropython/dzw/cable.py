"""The protocol on the USB serial port, which it shares with the REPL.

The app watches for Ctrl-C itself. A KeyboardInterrupt could land inside a write to the log, and one
byte of noise would end a night's recording.
"""

import select
import sys

import micropython
from micropython import const

from . import core

_FLAG = const(0x7E)
_RETURN = const(0x0D)
_CTRL_C = const(0x03)
_WIRE_BYTES = const(46)
_BYTES_PER_PASS = const(256)
_FRAMES_PER_PASS = const(32)

# Between frames, Ctrl-C after Return (as mpremote sends) or after Ctrl-C asks for the REPL.
_IN_FRAME = const(0)
_BETWEEN_FRAMES = const(1)
_ARMED = const(2)


class Cable:
    def __init__(self, state):
        self.interrupted = False
        self._state = state
        self._place = _BETWEEN_FRAMES
        self._byte = bytearray(1)
        self._received = bytearray(_BYTES_PER_PASS)
        self._wire = bytearray(_WIRE_BYTES)
        self._more = False
        self._input = sys.stdin.buffer
        self._output = sys.stdout.buffer
        self._poll = select.poll()
        self._poll.register(sys.stdin, select.POLLIN)
        self.wait(0)  # the first poll allocates its result
        micropython.kbd_intr(-1)

    def close(self):
        micropython.kbd_intr(_CTRL_C)

    def wait(self, timeout_ms):
        """Sleep until a byte arrives, and say whether one has."""
        if self._more or self.interrupted:
            timeout_ms = 0
        for _ in self._poll.ipoll(timeout_ms):
            return True
        return False

    def serve(self):
        """Move a bounded amount each way, and say whether anything moved."""
        size = self._receive()
        if size:
            core.cable_receive(self._state, self._received, size)
        elif self._place == _IN_FRAME:
            self._place = _BETWEEN_FRAMES
        return self._send() or size > 0

    def _receive(self):
        # One byte at a time, as a longer read would block until it was full.
        size = 0
        while size < _BYTES_PER_PASS and not self.interrupted and self.wait(0):
            self._input.readinto(self._byte)
            self._received[size] = self._byte[0]
            self._watch(self._byte[0])
            size += 1
        return size

    def _watch(self, byte):
        if byte == _FLAG:
            self._place = _BETWEEN_FRAMES
        elif byte == _CTRL_C and self._place == _ARMED:
            self.interrupted = True
        elif self._place != _IN_FRAME:
            self._place = _ARMED if byte in (_RETURN, _CTRL_C) else _IN_FRAME

    def _send(self):
        for sent in range(_FRAMES_PER_PASS):
            size = core.cable_next(self._state, self._wire)
            self._more = size > 0
            if size == 0:
                return sent > 0
            self._output.write(self._wire, size)
        return True
