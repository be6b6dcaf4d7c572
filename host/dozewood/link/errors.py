"""What can go wrong between a host and a device."""

from dozewood_codegen.errors import FirmwareError, InputError


class LinkError(InputError):
    """The link cannot be opened, or was lost. Trying again may help."""


class SilenceError(LinkError):
    """The link is open, and the device does not answer."""


class NoBluetoothError(LinkError):
    """This computer's Bluetooth is absent, off or forbidden."""


class AccessError(InputError):
    """The host and the device do not share a key."""


class VersionError(InputError):
    """The device speaks another version of the protocol."""


class RefusalError(FirmwareError):
    """The device answered a request with one of the protocol's errors."""

    def __init__(self, message: str, code: int) -> None:
        super().__init__(message)
        self.code = code
