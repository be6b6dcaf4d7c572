"""A wearable with no hardware: emulated firmware that lives through a recording, on virtual BLE."""

import asyncio
import secrets
import zlib
from concurrent.futures import Future

from dozewood.emulator import Emulator
from dozewood.epochs import start_text
from dozewood.features.feed import epoch_count
from dozewood.features.needs import feed_for
from dozewood.link import Client, Feeding, Log, Run, connect, emulator_cable
from dozewood.link.emulated import EmulatorBackend
from dozewood.link.keys import KEY_BYTES
from dozewood.link.virtual_radio import VirtualRadio
from dozewood.monitoring.sources import RadioSource
from dozewood.recordings import Recording
from dozewood_codegen.features import EPOCH_S
from dozewood_codegen.firmware import build_firmware
from dozewood_codegen.model import Model

_PAGE_BYTES = 4096
_SCRATCH_SHARE = 8
"""The emulator gives the scratch log one page in this many."""
_EPOCHS_A_PAGE = 128
"""Fewer than fit with the most classes."""


class EmulatedSource(RadioSource):
    """The recording goes in by cable, into a scratch log that holds it all, and out by radio.

    `speed` is recorded seconds to one of ours, and 0 is flat out. The key is never stored.
    """

    via = "virtual BLE, emulated cortex-m0plus"
    log = Log.SCRATCH

    def __init__(
        self, radio: VirtualRadio, recording: Recording, model: Model, speed: float, calibrate: bool
    ) -> None:
        self._radio, self._speed, self._start = radio, speed, recording.start
        feed = feed_for(model, recording, calibrate)
        # The same recording and model give the same id, so that a file can be resumed.
        facts = (feed.sample_count, feed.sensor, start_text(feed.start, 0), model.hash)
        if recording.sample_count:
            content = next(recording.chunks()).acceleration_g
        else:
            content = next(iter(recording.series.values())).values
        seed = zlib.crc32(content[:1000].tobytes())
        pages = _SCRATCH_SHARE * (4 + epoch_count(recording) // _EPOCHS_A_PAGE)
        firmware = build_firmware(model)
        emulator = Emulator(
            firmware,
            sensor=feed.sensor,
            storage_bytes=min(pages * _PAGE_BYTES, 1 << 28),
            page_bytes=_PAGE_BYTES,
            seed=zlib.crc32(repr(facts).encode(), seed),
        )
        cable = connect(emulator_cable(emulator))
        self._key = secrets.token_bytes(KEY_BYTES)
        cable.set_key(self._key)
        self._feeding = Feeding(cable, feed, details=False, keep=True)
        self._backend = EmulatorBackend(emulator)
        self._living: Future[None] | None = None
        radio.add(cable.device_id, self._backend, firmware_hash=firmware.digest)
        super().__init__(radio, cable.device_id, None)

    def greet(self, client: Client) -> None:
        client.hello()
        client.authenticate(self._key)

    def begin(self, first: int) -> None:
        if self._living is None:
            self._radio.run(self._live_until(first))
            self._living = asyncio.run_coroutine_threadsafe(self._live(), self._radio.loop)

    def is_over(self, wanted: int) -> bool:
        if self._living is None or not self._living.done():
            return False
        self._living.result()  # raises what the firmware did wrong
        return wanted >= self._feeding.epochs_made

    def date(self, run: Run, number: int) -> str:
        """By the recording's own clock, which may have no zone or no date, unlike a device's."""
        return start_text(self._start, number)

    async def _live(self) -> None:
        loop = self._radio.loop
        due_s = loop.time()
        while await self._live_until(self._feeding.epochs_made + 1):
            if self._speed:
                due_s += EPOCH_S / self._speed
                await asyncio.sleep(due_s - loop.time())

    async def _live_until(self, epochs: int) -> bool:
        """False if the recording ends first."""
        while self._feeding.epochs_made < epochs:
            if not self._feeding.step():
                return False
            self._backend.flush()
            await asyncio.sleep(0)
        return True
