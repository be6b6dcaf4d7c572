"""Run real firmware without a board: in unicorn with exact costs, or in QEMU."""

from dozewood.emulator.board import Costs, Emulator
from dozewood.emulator.qemu import Qemu, run_in_qemu
from dozewood.emulator.server import serve

__all__ = ["Costs", "Emulator", "Qemu", "run_in_qemu", "serve"]
