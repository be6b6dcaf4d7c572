"""Tell the BLE connections of running programs from those that a killed one left behind.

BlueZ keeps a connection when its program dies, and a connected device does not advertise. A claim
is a name among Linux's abstract sockets, which every user can see and which ends with its process.
Other systems end the connection themselves.
"""

import socket
import sys

ARE_NEEDED = sys.platform == "linux"


class Claims:
    """One program's claims, by Bluetooth address. `scope` names the air that they are on."""

    def __init__(self, scope: str) -> None:
        self.scope = scope
        self._held: dict[str, socket.socket] = {}

    def take(self, address: str) -> bool:
        """False if it is claimed already, by any program, or if this system has no claims."""
        if sys.platform != "linux":
            return False
        name = socket.socket(socket.AF_UNIX)
        try:
            name.bind(f"\0dozewood/{self.scope}/{address}")
        except OSError:
            name.close()
            return False
        self._held[address] = name
        return True

    def release(self, address: str) -> None:
        if name := self._held.pop(address, None):
            name.close()

    def close(self) -> None:
        for address in list(self._held):
            self.release(address)
