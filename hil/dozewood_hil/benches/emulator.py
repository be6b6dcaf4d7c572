"""`--dut emulator[:TARGET]`: the real ELF on an emulated core, new for each test."""

from dozewood.emulator import Emulator
from dozewood.link import Link, connect, emulator_cable, emulator_radio
from dozewood.recordings import Recording
from dozewood_codegen.firmware import Firmware, build_firmware
from dozewood_codegen.toolchain import DEFAULT_COMPILER, DEFAULT_TARGET
from dozewood_hil.benches.bench import Bench, Via
from dozewood_hil.wearing import SENSOR, sense, sensor_counts

_TORN_BYTES = 1


class EmulatorBench(Bench):
    links = ("cable", "radio")
    firmware: Firmware
    emulator: Emulator

    def open(self) -> None:
        settings = self.settings
        core = settings.address or DEFAULT_TARGET
        self.target = f"emulator:{core}"
        compiler = settings.compiler or DEFAULT_COMPILER
        self.firmware = build_firmware(self.model, core, settings.backend, compiler)

    def open_link(self, via: Via) -> Link:
        return emulator_cable(self.emulator) if via == "cable" else emulator_radio(self.emulator)

    def prepare(self) -> None:
        """A new board, so that no cost depends on the tests before."""
        self.emulator = Emulator(self.firmware, sensor=SENSOR)
        connect(emulator_cable(self.emulator)).provision(self.keys)

    def flash(self) -> None:
        storage = self.emulator.storage
        self.emulator = Emulator(self.firmware, sensor=SENSOR)
        self.emulator.storage = storage
        self.emulator.reset()

    def reset(self) -> None:
        self.emulator.reset()

    def cycle_power(self) -> None:
        self.emulator.cut_power()
        self.emulator.reset()

    def tear_write(self, after: int) -> None:
        self.emulator.cut_power_during(after + 1, _TORN_BYTES)

    def wear(self, recording: Recording) -> None:
        sense(self.emulator, sensor_counts(recording))

    @property
    def is_powered(self) -> bool:
        return self.emulator.powered
