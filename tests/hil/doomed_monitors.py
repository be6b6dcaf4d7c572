"""Run `dozewood monitor` in one process after another, each doomed, until one has the whole log.

Arguments: a folder with flash.bin, and `killed` or `full`. It prints a JSON line for each process.
They are forked from this one, which saves each a second of imports.
"""

import json
import os
import random
import resource
import signal
import sys
import threading
import traceback
from pathlib import Path

from dozewood.cli import _monitor_output, main  # noqa: F401 - imported once, for all
from dozewood.link import emulator_cable
from dozewood.monitoring import calibration_file, sources  # noqa: F401
from dozewood_hil.tap import Tap
from dozewood_hil.wire_log import WireLog
from kit.wearables import Wearable

MOST_PROCESSES = 2000
WRITERS = {"take", "begin", "save", "_replace", "append", "_write", "_open", "_follow"}


class Trickle(Tap):
    """A few frames at a time, as from a radio, so that a night takes many writes."""

    def __init__(self, link):
        super().__init__(link, WireLog())
        self._held = []

    def receive(self, timeout_s):
        self._held += super().receive(timeout_s)
        frames, self._held = self._held[:3], self._held[3:]
        return frames


def kill_at_line(count, tell):
    """SIGKILL before the `count`th line that the monitor runs of the functions that write."""

    def step(frame, event, _argument):
        nonlocal count
        count -= event == "line"
        if count == 0:
            os.write(tell, f"{frame.f_code.co_qualname}:{frame.f_lineno}".encode())
            os.kill(os.getpid(), signal.SIGKILL)
        return step

    def enter(frame, _event, _argument):
        code = frame.f_code
        ours = "monitoring" in code.co_filename or code.co_filename.endswith("files.py")
        return step if ours and code.co_name in WRITERS else None

    threading.settrace(enter)


def fill_disk_at(size, tell):
    """The kernel writes up to this byte of any file, and then refuses."""
    os.write(tell, str(size).encode())
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def run_monitor(csv, doom, when):
    (out, err, place), (to_out, to_err, to_place) = zip(*(os.pipe() for _ in range(3)), strict=True)
    if (child := os.fork()) == 0:
        os.dup2(to_out, 1)
        os.dup2(to_err, 2)
        try:
            doom(when, to_place)
            main(["monitor", "--port", "emulated", "--once", "-o", str(csv)])
        except SystemExit as stop:
            sys.stdout.flush()
            os._exit(stop.code or 0)
        except BaseException:
            traceback.print_exc()
            os._exit(99)
    life = {}
    for pipe in (to_out, to_err, to_place):
        os.close(pipe)
    for name, pipe in {"out": out, "err": err, "place": place}.items():
        with os.fdopen(pipe) as file:
            life[name] = file.read()
    life["out"] = life["out"].rpartition("\n")[0]
    life["code"] = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    life["csv"] = csv.read_text() if csv.exists() else ""
    return life


def run_all(folder, fate):
    device, chance, size = Wearable(), random.Random(0), 0
    device.emulator.storage = (folder / "flash.bin").read_bytes()
    device.reset()
    sources.open_port = lambda _url: Trickle(emulator_cable(device.emulator))
    for index in range(MOST_PROCESSES):
        # The first steps are small, since the files are made then.
        if fate == "killed":
            line = 3 * index + 1 if index < 40 else chance.randrange(1, 400)
            life = run_monitor(folder / "night.csv", kill_at_line, line)
        else:
            size += chance.randrange(1, 20 if index < 20 else 1500)
            life = run_monitor(folder / "night.csv", fill_disk_at, size)
        print(json.dumps(life), flush=True)
        if life["code"] not in (2, -signal.SIGKILL):
            return


if __name__ == "__main__":
    sys.dont_write_bytecode = True  # a full disk would leave it cut short
    run_all(Path(sys.argv[1]), sys.argv[2])
