"""How a monitor's events reach its user: a live view, JSON lines, or only a last summary."""

import errno
import json
import os
import signal
import sys
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any, Literal

from dozewood.cli._terminal import plain, say
from dozewood.monitoring.events import Epoch, Event, Note
from dozewood.monitoring.session import Plan, Session
from dozewood.shipped import ModelSource
from dozewood_codegen.errors import InputError

_FRAME_S = 0.2
_READER_LEFT = (errno.EPIPE, errno.EINVAL)  # the second on Windows

Style = Literal["view", "lines", "quiet"]
Shower = Callable[[list[Event]], None]


def stream_emulated(recording: Any, output: Path, model: ModelSource, speed: float) -> int:
    """Show a recording as an emulated wearable streams it, if on a terminal. Gives the epochs."""
    plan = Plan(output=output, recordings=[recording], model=model, speed=speed)
    epochs: int = watch(plan, "view" if sys.stdout.isatty() else "quiet")["epochs"]
    return epochs


def watch(plan: Plan, style: Style) -> dict[str, Any]:
    """Run until the devices end, Ctrl-C, or the pipe's reader leaves. Gives the summary."""
    labels: defaultdict[str, Counter[str]] = defaultdict(Counter)
    with Session(plan) as session, _stopping_on_signals(session), _SHOWERS[style]() as show:
        while (events := session.take(_FRAME_S)) is not None:
            for event in events:
                if isinstance(event, Epoch):
                    labels[event.device][event.label] += 1
            if not _try_showing(show, events):
                break
        if plan.once and session.stop.is_set():  # a script must not take it for a whole fetch
            raise KeyboardInterrupt
    devices = [
        {"device": key, "output": str(path), "epochs": labels[key].total(), "labels": labels[key]}
        for key, path in session.paths.items()
    ]
    return {"epochs": sum(each.total() for each in labels.values()), "devices": devices}


def _try_showing(show: Shower, events: list[Event]) -> bool:
    """False once the pipe's reader has left."""
    try:
        show(events)
    except OSError as error:
        # Or Python would complain of it again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if error.errno in _READER_LEFT:
            return False
        raise InputError(
            f"Standard output cannot be written ({error.strerror}). Send it elsewhere, and run the "
            "same command again; no epoch is lost."
        ) from error
    return True


@contextmanager
def _stopping_on_signals(session: Session) -> Iterator[None]:
    """The first Ctrl-C or SIGTERM is an orderly end, and the second is not."""

    def stop(*_signal: object) -> None:
        if session.stop.is_set():
            raise KeyboardInterrupt
        session.stop.set()

    on_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if on_main else ()
    handlers = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _say_notes(events: list[Event]) -> None:
    for event in events:
        if isinstance(event, Note):
            say(f"{event.device}: {event.text}")


def _print_lines(events: list[Event]) -> None:
    _say_notes(events)
    for event in events:
        if isinstance(event, Epoch):
            print(json.dumps(_facts(event)))
    sys.stdout.flush()


def _facts(epoch: Epoch) -> dict[str, object]:
    start = epoch.start_text
    return {
        "device": epoch.device,
        "epoch": epoch.number,
        "start": int(start) if start.isdigit() else start or None,
        "label": epoch.label,
        "flags": epoch.flags,
        "probabilities": epoch.probabilities,
        "model_hash": epoch.model_hash,
    }


@contextmanager
def _live_view() -> Iterator[Shower]:
    """Notes scroll away above the picture, so that none is lost."""
    from rich.live import Live
    from rich.text import Text

    from dozewood.monitoring.view import Wall

    wall = Wall()
    with Live(auto_refresh=False, vertical_overflow="crop") as live:

        def show(events: list[Event]) -> None:
            for event in events:
                wall.take(event)
                if isinstance(event, Note):
                    note = plain(f"{time.strftime('%H:%M:%S')} {event.device}: {event.text}")
                    live.console.print(Text(note, "yellow"))
            if events:
                live.update(wall, refresh=True)
                time.sleep(_FRAME_S / 2)  # a flood of epochs must not become one of pictures

        yield show


_SHOWERS: dict[Style, Callable[[], AbstractContextManager[Shower]]] = {
    "view": _live_view,
    "lines": lambda: nullcontext(_print_lines),
    "quiet": lambda: nullcontext(_say_notes),
}
