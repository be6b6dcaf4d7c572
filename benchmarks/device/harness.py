"""Builds a contender with the product's compiler and flags, and runs it in the emulator."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from dozewood.emulator import Emulator
from dozewood_codegen.executable import read_executable
from dozewood_codegen.files import DEVICE_SOURCES
from dozewood_codegen.firmware import Firmware, linker_script
from dozewood_codegen.measure import EngineSize
from dozewood_codegen.toolchain import compile_object, link_executable

HERE = Path(__file__).parent
_RAM_ORIGIN = 0x2000_0000
_WATCHED_STACK_BYTES = 4096


@dataclass(frozen=True)
class Contender:
    """C that defines `contend`, as contender.h declares it."""

    code: str
    headers: dict[str, str] = field(default_factory=dict)
    flags: Sequence[str] = ()
    libraries: Sequence[Path] = ()


@dataclass(frozen=True)
class Cost:
    instructions: float
    """For each sample or prediction."""
    worst_call: int
    flash_bytes: int
    """With the helpers and library functions that it calls."""
    ram_bytes: int
    """With the stack."""


def run(
    contender: Contender, records: np.ndarray, target: str, compiler: str
) -> tuple[Cost, bytes]:
    """The cost of a record, and all the answers."""
    baremetal = DEVICE_SOURCES / "baremetal"
    paths = [HERE / "harness.c", HERE / "contender.h"]
    paths += [baremetal / "startup.c", baremetal / "boards" / "emulator_map.h"]
    sources = {path.name: path.read_text(encoding="utf-8") for path in paths}
    own = sources | contender.headers | {"contender.c": contender.code}
    objects = [compile_object(own, "contender.c", target, compiler, contender.flags)]
    objects += contender.libraries
    script = linker_script("emulator")
    alone = read_executable(link_executable(objects, script, target, compiler, entry="dzw_take"))

    size = [f"-DRECORD_BYTES={records[0].nbytes}"]
    around = [
        compile_object(sources, name, target, compiler, size) for name in ("harness.c", "startup.c")
    ]
    elf = link_executable([*around, *objects], script, target, compiler)
    unsized = EngineSize(0, 0, 0, ())
    firmware = Firmware(elf, target, compiler, "emulator", "", 0, 0, _WATCHED_STACK_BYTES, unsized)
    with Emulator(firmware) as emulator:
        emulator.write(records.tobytes())
        answers = emulator.read()
        costs = emulator.costs()
    ram_bytes = alone.addresses["bss_end"] - _RAM_ORIGIN + costs.engine_stack_bytes
    mean = costs.engine_instructions / len(records)
    return Cost(mean, costs.worst_engine_call, len(alone.image), ram_bytes), answers
