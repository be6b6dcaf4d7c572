"""Seeed Studio's XIAO nRF52840 Sense. MicroPython itself switches the sensor's supply on."""

import nrf
from machine import ADC, I2C, Pin

from ..app import Board
from ..flash import Flash
from ..radios.on_ubluepy import Radio
from ..sensors.lsm6ds3tr_c import Lsm6ds3trC

PAGES = 52


def _open_flash():
    """The file system is too small, so take the end of the flash that MicroPython leaves unused."""
    size = PAGES * Flash.PAGE_BYTES
    spare = nrf.unused_flash_length()
    if spare < size:
        raise OSError(f"this MicroPython leaves {spare} bytes of flash, and the log needs {size}")
    return Flash(nrf.Flash(start=nrf.unused_flash_start() + spare - size, len=size), range(PAGES))


def open_board():
    Pin(14, Pin.OUT).value(0)  # grounds the divider; high, it would overdrive the ADC's pin
    divider = ADC(Pin(31))

    def battery_mv():
        return (divider.read_u16() * 3300 >> 16) * 1510 // 510  # 510 kilohms below 1 megohm

    sensor = Lsm6ds3trC(I2C(0, scl=Pin(27), sda=Pin(7)))
    return Board("Seeed Studio", "XIAO nRF52840 Sense", sensor, _open_flash(), Radio, battery_mv)
