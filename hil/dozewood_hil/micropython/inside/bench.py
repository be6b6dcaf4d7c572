"""The line to the bench outside, the simulated clock, and a meter of the app's allocations.

Time passes only while the app sleeps, and only up to the limit that the bench has set. At that
limit a sleep lasts until something happens, and takes no simulated time.
"""

import json
import select
import sys

import micropython

_TICKS_PERIOD = 1 << 30
_FIRST_TICK = _TICKS_PERIOD - 45_000  # so that every run crosses the wrap
_LONG_SLEEP_MS = 1000


class Meter:
    """Counts the bytes allocated outside the stand-ins, whose real counterparts are C.

    MicroPython puts a frame of over 11 words on the heap, so keep the callers small.
    """

    def __init__(self):
        self.total = 0
        self._mark = None

    def pause(self):
        if self._mark is not None:
            self.total += micropython.mem_total() - self._mark
            self._mark = None

    def resume(self):
        self._mark = micropython.mem_total()


class Bench:
    def __init__(self, descriptor):
        self._line = open(descriptor, "r+b")  # noqa: PTH123, SIM115
        self.world = json.loads(self._line.readline())
        self.now_ms = self._boot_ms = self.world["now_ms"]
        self.meter = Meter()
        self.handlers = {"world": self._on_world, "stall": self._pass}
        self._stirred = False
        self._inputs = select.poll()
        self._inputs.register(self._line, select.POLLIN)
        self._inputs.register(sys.stdin, select.POLLIN)

    def tell(self, *message):
        self._stirred = True
        self._line.write(json.dumps(message).encode() + b"\n")

    def halt(self, cause):
        """The bench ends this process."""
        self.tell(cause, self.now_ms)
        self._line.read()
        sys.exit()

    def ticks_ms(self):
        return (self.now_ms - self._boot_ms + _FIRST_TICK) % _TICKS_PERIOD

    def sleep_ms(self, duration_ms):
        if duration_ms < _LONG_SLEEP_MS:
            self._pass(duration_ms)
            return
        end_ms = self.now_ms + duration_ms
        while self.now_ms < end_ms:
            if self.wait(end_ms - self.now_ms) and sys.stdin.buffer.read(1) == b"\x03":
                raise KeyboardInterrupt

    def wait(self, timeout_ms):
        """Sleep, and say whether the cable has a byte."""
        if self._attend(0):
            return True
        if timeout_ms == 0:
            return False
        if self.now_ms < self.world["limit_ms"]:
            self.now_ms = min(self.now_ms + timeout_ms, self.world["limit_ms"])
        elif self._stirred:
            self._stirred = False
        else:
            self.tell("idle", self.now_ms, self.world["serial"], self.meter.total)
            return self._attend(-1)
        return False

    def _attend(self, timeout_ms):
        cable = False
        for stream, _ in self._inputs.ipoll(timeout_ms):
            self._stirred = True
            if stream is self._line:
                self._obey(self._line.readline())
            else:
                cable = True
        return cable

    def _obey(self, line):
        if not line:
            sys.exit()
        kind, *arguments = json.loads(line)
        if kind in self.handlers:
            self.handlers[kind](*arguments)

    def _on_world(self, world):
        self.world = world

    def _pass(self, duration_ms):
        self.now_ms += duration_ms


def ticks_add(ticks, delta):
    return (ticks + delta) % _TICKS_PERIOD


def ticks_diff(later, earlier):
    return (later - earlier + _TICKS_PERIOD // 2) % _TICKS_PERIOD - _TICKS_PERIOD // 2


class Poll:
    """`select.poll()` for standard input alone."""

    def __init__(self, bench):
        self._bench = bench

    def register(self, stream, events):
        if stream is not sys.stdin or events != select.POLLIN:
            raise NotImplementedError("only standard input can be polled")
        self._ready = ((stream, events),)

    def ipoll(self, timeout_ms):
        self._bench.meter.pause()
        ready = self._bench.wait(timeout_ms)
        self._bench.meter.resume()
        return self._ready if ready else ()
