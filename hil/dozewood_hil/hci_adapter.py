"""A Bluetooth adapter that bumble drives over an HCI transport, past the system's own stack."""

import asyncio
import logging

from bumble import hci
from bumble.core import BaseBumbleError
from bumble.device import Device
from bumble.transport import open_transport

from dozewood.link.bluetooth import Bluetooth
from dozewood.link.bumble_backend import BumbleClient, BumbleScanner
from dozewood.link.errors import NoBluetoothError

_START_S = 60


class HciAdapter(Bluetooth):
    """`transport` is in bumble's notation, such as tcp-client:127.0.0.1:9000."""

    def __init__(self, transport: str) -> None:
        super().__init__()
        logger = logging.getLogger("bumble")
        logger.setLevel(logger.level or logging.ERROR)  # it warns of each packet that a drop loses
        try:
            central = self.run(self._start(transport))
        except (OSError, ValueError, BaseBumbleError) as error:
            super().close()
            raise NoBluetoothError(
                f"{transport}: no Bluetooth adapter answers there ({error}). Start the emulated "
                "device with python -m dozewood_hil serve, and use the address that it prints."
            ) from error
        self._scanner_options = {"backend": BumbleScanner, "central": central}
        self._client_options = {"backend": BumbleClient, "central": central, "timeout": 30}

    def close(self) -> None:
        if not self.loop.is_closed():
            self.loop.set_exception_handler(lambda _loop, _context: None)
            self.run(self._transport.close())
        super().close()

    async def _start(self, transport: str) -> Device:
        async with asyncio.timeout(_START_S):
            self._transport = await open_transport(transport)
            address = hci.Address.generate_static_address()
            source, sink = self._transport.source, self._transport.sink
            central = Device.with_hci("dozewood", address, source, sink)
            await central.power_on()
        return central
