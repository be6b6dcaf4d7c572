"""M5Stack's M5StickC Plus. Its AXP192 power chip shares the sensor's bus."""

from esp32 import Partition
from machine import I2C, Pin

from ..app import Board
from ..flash import Flash, borrow_blocks
from ..radios.on_bluetooth import Radio
from ..sensors.mpu6886 import Mpu6886

PAGES = 132
_AXP192 = 0x34
_BATTERY_VOLTAGE = 0x78  # 12 bits in two registers, 1.1 mV a count; measured from power-on


def open_board():
    bus = I2C(0, sda=Pin(21), scl=Pin(22), freq=400_000)
    reading = bytearray(2)

    def battery_mv():
        bus.readfrom_mem_into(_AXP192, _BATTERY_VOLTAGE, reading)
        return (reading[0] << 4 | reading[1] & 0x0F) * 11 // 10

    (device,) = Partition.find(Partition.TYPE_DATA, label="vfs")
    flash = Flash(device, borrow_blocks(device, PAGES))
    return Board("M5Stack", "M5StickC Plus", Mpu6886(bus), flash, Radio, battery_mv)
