"""Raspberry Pi's Pico 2 W with an LSM6DS3TR-C breakout.

It reports no battery level, because the pin that measures the supply is also the radio's clock.
"""

import rp2
from machine import I2C, Pin

from ..app import Board
from ..flash import Flash, borrow_blocks
from ..radios.on_bluetooth import Radio
from ..sensors.lsm6ds3tr_c import Lsm6ds3trC

PAGES = 132


def open_board(sda=4, scl=5):
    bus = I2C(sda // 2 % 2, sda=Pin(sda), scl=Pin(scl), freq=400_000)  # the pins pick the bus
    address = 0x6B if 0x6B in bus.scan() else 0x6A  # breakouts differ
    device = rp2.Flash()
    flash = Flash(device, borrow_blocks(device, PAGES), unit=256)
    return Board("Raspberry Pi", "Pico 2 W", Lsm6ds3trC(bus, address), flash, Radio, None)
