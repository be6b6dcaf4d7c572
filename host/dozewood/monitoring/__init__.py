"""`monitor`: epochs from wearables as they come, each once, however often the link drops."""

import asyncio
import os
from collections.abc import AsyncGenerator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from dozewood.monitoring.events import Epoch, Note
from dozewood.monitoring.session import DEFAULT_SPEED, Plan, Session
from dozewood.recordings import ReadOptions
from dozewood.shipped import ModelSource
from dozewood_codegen.errors import warn

__all__ = ["Epoch", "monitor"]

_POLL_S = 0.1


async def monitor(
    device: str | Sequence[str] | None = None,
    output: str | os.PathLike[str] | None = None,
    *,
    port: str | Sequence[str] | None = None,
    emulate: Any = None,
    speed: float = DEFAULT_SPEED,
    model: ModelSource = None,
    calibrate: bool = True,
    read_options: ReadOptions | None = None,
    once: bool = False,
) -> AsyncGenerator[Epoch, None]:
    """Yield a device's logged epochs and then its live ones, reconnecting for ever.

    It follows the `device` ids over BLE, the serial `port`s, and emulated firmware that runs
    `model` on the recording `emulate` at `speed` times real time (0 is flat out). With none of
    them, it follows the one device in range that this computer has a key for.

    Each epoch is in the CSV `output` before it is yielded, and a file that exists is resumed; a
    folder gets a file for each device. `once` ends when the log has been read. Gaps, losses and
    dropped links come as DozewoodWarning.
    """
    plan = Plan(
        output=output,
        devices=_listed(device),
        ports=_listed(port),
        recordings=[] if emulate is None else [emulate],
        speed=speed,
        model=model,
        calibrate=calibrate,
        read_options=read_options,
        once=once,
    )
    session, loop = Session(plan), asyncio.get_running_loop()
    worker = ThreadPoolExecutor(1)  # one, so that closing waits for a cancelled start
    try:
        await loop.run_in_executor(worker, session.__enter__)
        while (events := await loop.run_in_executor(worker, session.take, _POLL_S)) is not None:
            for event in events:
                if isinstance(event, Epoch):
                    yield event
                elif isinstance(event, Note):
                    warn(f"{event.device}: {event.text}")
    finally:
        session.stop.set()
        closing = worker.submit(session.close)
        worker.shutdown(wait=False)
        await asyncio.shield(asyncio.wrap_future(closing))


def _listed(names: str | Sequence[str] | None) -> Sequence[str]:
    return [names] if isinstance(names, str) else names or []
