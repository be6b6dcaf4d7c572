"""An emulated wearable that other programs reach as they would a real one, on loopback ports."""

import asyncio
import json
import secrets
import sys
from collections.abc import Awaitable, Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

from bumble import hci
from bumble.transport.common import PacketParser, StreamPacketSink

from dozewood.emulator import Emulator
from dozewood.link import KeyStore, connect, emulator_cable
from dozewood.link.emulated import EmulatorBackend
from dozewood.link.virtual_radio import VirtualRadio, _Controller
from dozewood.simulation import simulate_night
from dozewood_codegen.errors import FirmwareError
from dozewood_codegen.files import write_atomically
from dozewood_codegen.firmware import Firmware
from dozewood_hil.wearing import RATE_HZ, SENSOR, sense, sensor_counts

_HOST = "127.0.0.1"
_READ_BYTES = 1 << 16
_ADAPTER_ADDRESS = "D0:7E:00:00:00:01"
_SWITCHES = ("reset", "power_off", "power_on")

_Handler = Callable[[asyncio.StreamReader, asyncio.StreamWriter], Awaitable[None]]


class EmulatedDevice:
    """It has logged `worn_hours` of a simulated night, and goes on recording in real time.

    `port` is its serial port, and `hci` a Bluetooth adapter that has it in range. `folder` gets
    its key, as a config folder does, and a bench file.
    """

    def __init__(self, firmware: Firmware, folder: Path, worn_hours: float = 1.0) -> None:
        self.fault: FirmwareError | None = None
        """What the firmware did wrong, if anything. It is then off until it is reset."""
        self._emulator = Emulator(firmware, sensor=SENSOR, seed=secrets.randbits(32))
        self._motion = sensor_counts(simulate_night(0, worn_hours)[0])
        self._cable: asyncio.StreamWriter | None = None
        self._backend = EmulatorBackend(self._emulator)
        sense(self._emulator, self._motion)
        with connect(emulator_cable(self._emulator)) as client:
            client.provision(KeyStore(folder / "keys"))
            client.set_clock()
        self.device_id = client.device_id
        with ExitStack() as resources:
            self._radio = resources.enter_context(VirtualRadio())
            self._peripheral = self._radio.add(
                self.device_id, self._backend, firmware_hash=firmware.digest
            )
            self.port = f"socket://{_HOST}:{self._listen(self._serve_cable, resources)}"
            self.hci_port = self._listen(self._serve_adapter, resources)
            self.hci = f"tcp-client:{_HOST}:{self.hci_port}"
            self.bench_file = folder / "bench.toml"
            self._write_bench_file(self._listen(self._serve_switches, resources))
            asyncio.run_coroutine_threadsafe(self._live(), self._radio.loop)
            self._resources = resources.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self._resources.close()

    def _write_bench_file(self, switch_port: int) -> None:
        command = [sys.executable, "-m", "dozewood_hil", "switch", str(switch_port)]
        fields = {
            "dut": f"serial:{self.port}",
            "radio": f"ble:{self.device_id}@{self.hci}",
            "keys": "keys",
            "spare": True,
            **{name: [*command, name] for name in _SWITCHES},
        }
        lines = [
            f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in fields.items()
        ]
        write_atomically(self.bench_file, "".join(lines))

    def _listen(self, handler: _Handler, resources: ExitStack) -> int:
        async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
            try:
                with suppress(ConnectionError):
                    await handler(reader, writer)
            except FirmwareError as error:
                self.fault = error
            finally:
                writer.close()

        server = self._radio.run(asyncio.start_server(serve, _HOST, 0))
        resources.callback(self._radio.loop.call_soon_threadsafe, server.close)
        return int(server.sockets[0].getsockname()[1])

    async def _live(self) -> None:
        at = 0
        while True:
            await asyncio.sleep(1)
            try:
                sense(self._emulator, self._motion[at : at + RATE_HZ])
                self._pass_on()
            except FirmwareError as error:
                self.fault = error
            at = (at + RATE_HZ) % len(self._motion)

    def _pass_on(self) -> None:
        sent = self._emulator.read()
        if self._cable and not self._cable.is_closing():
            self._cable.write(sent)
        self._backend.flush()

    async def _serve_cable(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self._cable = writer
        while data := await reader.read(_READ_BYTES):
            self._emulator.write(data)
            self._pass_on()

    async def _serve_adapter(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        """Each client gets a new adapter, and takes its connection with it when it goes."""
        sink = StreamPacketSink(writer.transport)
        adapter = _Controller("adapter", None, sink, self._radio.air, _ADAPTER_ADDRESS)
        # BlueZ would use commands for these that bumble announces and does not have.
        lacking = hci.LeFeatureMask.LL_PRIVACY | hci.LeFeatureMask.LE_EXTENDED_ADVERTISING
        adapter.le_features &= ~lacking
        parser = PacketParser(adapter)
        try:
            while data := await reader.read(_READ_BYTES):
                parser.feed_data(data)
        finally:
            if adapter.le_connections:
                with suppress(RuntimeError):  # the whole device is closing
                    await asyncio.to_thread(self._peripheral.drop)
            self._radio.air.remove_controller(adapter)

    async def _serve_switches(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        name = (await reader.readline()).decode(errors="replace").strip()
        if name not in _SWITCHES:
            return
        self._emulator.cut_power()
        await asyncio.to_thread(self._peripheral.leave)
        if name != "power_off":
            self._emulator.reset()
            await asyncio.to_thread(self._peripheral.come_back)
        writer.write(b"done\n")
        await writer.drain()
