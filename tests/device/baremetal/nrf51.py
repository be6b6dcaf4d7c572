"""A micro:bit v1 in unicorn: the nRF51's timer, UART, flash and I2C master, and an accelerometer.

QEMU's accelerometer is a stub, and its clock cannot be hurried. Registers are from the reference
manuals; this is a model, and no proof of hardware.
"""

import struct
from types import MappingProxyType

import numpy as np
import unicorn
from unicorn import arm_const

from dozewood_codegen.executable import read_executable

UART, BUS, TIMER, FLASH = 0x2000, 0x3000, 0x8000, 0x1E000  # from 0x40000000
SAMPLE_US = 20_000


class Accelerometer:
    """Gives `samples` in turn at 50 Hz, each overwriting the last, once it is set up for 8 g."""

    def __init__(self, samples):
        self.samples, self.registers, self.answers = samples, dict([self.IDENTITY]), True
        self.pointer = self.taken = 0

    def read(self, now_us):
        name = self.pointer & 0x7F
        self.pointer += self.runs_on(self.pointer)
        if not 0 <= name - self.STATUS <= 6:
            return self.registers.get(name, 0)
        made = now_us // SAMPLE_US * (self.SETTINGS.items() <= self.registers.items())
        status = 0x08 * (made > self.taken)
        self.taken = made if name == self.STATUS + 6 else self.taken
        sample = self.samples[(made - 1) % len(self.samples)]
        return struct.pack(f"{self.ORDER}B3h", status, *sample)[name - self.STATUS]


class Mma8653(Accelerometer):
    ADDRESS, IDENTITY, STATUS, ORDER = 0x1D, (0x0D, 0x5A), 0x00, ">"
    SETTINGS = MappingProxyType({0x0E: 0b10, 0x2A: 4 << 3 | 1})  # 8 g; 50 Hz and active

    def runs_on(self, pointer):
        return True


class Lsm303agr(Accelerometer):
    ADDRESS, IDENTITY, STATUS, ORDER = 0x19, (0x0F, 0x33), 0x27, "<"
    SETTINGS = MappingProxyType({0x20: 4 << 4 | 0b111, 0x23: 0xA8})  # 50 Hz, all axes; 8 g

    def runs_on(self, pointer):
        return pointer >= 0x80


class Microbit:
    """It is also the Wire of its serial port. `pushes` notes every dzw_device_push."""

    def __init__(self, firmware, chip=None, timer_us=0):
        self.chip, self.now_us, self._timer_us = chip, 0, timer_us
        self.pushes, self._words = [], {}
        self._received, self._sent = bytearray(), bytearray()
        program = read_executable(firmware.elf)
        self._cpu = cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
        cpu.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M0)
        cpu.mem_map(0, 256 * 1024)
        cpu.mem_write(0, program.image.ljust(256 * 1024, b"\xff"))
        cpu.mem_map(0x2000_0000, 16 * 1024, unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE)
        for plain in (0x1000_0000, 0x5000_0000, 0xE000_E000):  # device id, pins, interrupts
            cpu.mem_map(plain, 4096)
        cpu.mmio_map(0x4000_0000, 0x20000, self._on_read, None, self._on_write, None)
        entry = program.addresses["dzw_device_push"]
        cpu.hook_add(unicorn.UC_HOOK_CODE, self._on_push, begin=entry, end=entry)
        cpu.reg_write(arm_const.UC_ARM_REG_SP, program.addresses["stack_top"])
        cpu.reg_write(arm_const.UC_ARM_REG_PC, program.entry)
        self._run_until_asleep()

    def sleep(self, seconds):
        """Wake at each of the timer's alarms."""
        end_us = self.now_us + round(seconds * 1e6)
        while self.now_us < end_us:
            self.skip((self._words[TIMER + 0x540] - self._timer_us - self.now_us) % 2**32)

    def skip(self, us):
        """Wake only once."""
        self.now_us += us
        self._run_until_asleep()

    def write(self, data):
        self._received += data

    def read(self, timeout_s):
        self._run_until_asleep()
        sent, self._sent = self._sent, bytearray()
        return bytes(sent)

    def close(self):
        pass

    def _run_until_asleep(self):
        self._cpu.emu_start(self._cpu.reg_read(arm_const.UC_ARM_REG_PC) | 1, 0xFFFF_FFFE)

    def _on_push(self, cpu, *_):
        names = arm_const.UC_ARM_REG_R1, arm_const.UC_ARM_REG_R2, arm_const.UC_ARM_REG_R3
        address, count, now_ms = map(cpu.reg_read, names)
        samples = np.frombuffer(cpu.mem_read(address, 6 * count), "<i2")
        self.pushes.append((samples.reshape(-1, 3), now_ms))

    def _on_read(self, cpu, register, *_):
        if register == UART + 0x108:
            return int(bool(self._received))
        if register == UART + 0x518:
            return self._received.pop(0)
        return 1 if register == FLASH + 0x400 else self._words.get(register, 0)

    def _on_write(self, cpu, register, size, value, _):
        words = self._words
        words[register] = value
        if register == UART + 0x51C:
            self._sent.append(value)
            words[UART + 0x11C] = 1
        elif register == TIMER + 0x044:
            words[TIMER + 0x544] = (self._timer_us + self.now_us) % 2**32
        elif register == FLASH + 0x508 and words[FLASH + 0x504] == 2:
            cpu.mem_write(value, b"\xff" * 1024)
        elif BUS <= register < BUS + 0x1000:
            self._on_bus(register - BUS, value)

    def _on_bus(self, register, value):
        words, chip = self._words, self.chip
        start_rx, start_tx, stop, resume, tx = 0x000, 0x008, 0x014, 0x020, 0x51C
        if register == stop:
            words[BUS + 0x104], words["sending"] = 1, False
        elif register in (start_rx, start_tx) and not self._is_addressed():
            words[BUS + 0x124] = 1
        elif register == start_tx:
            chip.pointer, words[BUS + 0x11C], words["sending"] = words[BUS + tx], 1, True
        elif register == tx and words.get("sending"):
            chip.registers[chip.pointer], words[BUS + 0x11C] = value, 1
        elif register in (start_rx, resume):
            words[BUS + 0x518], words[BUS + 0x108] = chip.read(self.now_us), 1
            words[BUS + 0x104], words["sending"] = int(words[BUS + 0x200] == 2), False

    def _is_addressed(self):
        chip = self.chip
        return chip is not None and chip.answers and self._words[BUS + 0x588] == chip.ADDRESS
