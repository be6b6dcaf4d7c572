"""What the engine costs in flash and RAM, from a real link of the engine alone."""

import functools
import re
from dataclasses import dataclass
from pathlib import Path

from dozewood_codegen.executable import Executable, read_executable
from dozewood_codegen.library import library_sources
from dozewood_codegen.model import Model
from dozewood_codegen.stack import stack_bound
from dozewood_codegen.toolchain import (
    DEFAULT_COMPILER,
    Sources,
    compile_object,
    link_executable,
)

ENGINE_FUNCTIONS = ("dzw_start", "dzw_push", "dzw_take", "dzw_finish")
INPUT_FUNCTION = "dzw_input"
"""Only an engine that takes further inputs has it."""

_STATE = '#include "dozewood.h"\ndzw_engine engine;\ndzw_epoch epoch;\n'
_SCRIPT = f"""
EXTERN({" ".join(ENGINE_FUNCTIONS)} engine epoch)
SECTIONS {{
    .text 0x08000000 : {{ *(.text*) *(.rodata*) *(.srodata*) }}
    .bss 0x20000000 (NOLOAD) : {{ *(.bss*) *(.sbss*) }}
}}
"""

# Arm's run-time ABI names a float or double helper by f or d, and GCC's names by sf or df.
_FLOAT_HELPER = re.compile(r"__aeabi_(c?[fd]|u?[il]2[fd]).*|__[a-z]+[sd]f([sd][if])?\d?")


@dataclass(frozen=True)
class EngineSize:
    """The engine's cost on one target, with one compiler."""

    flash_bytes: int
    """Code and tables, with the compiler's helpers that they call."""
    state_bytes: int
    """One dzw_engine and one dzw_epoch."""
    stack_bytes: int
    """The static bound for any engine call."""
    float_helpers: tuple[str, ...]
    """The floating-point routines linked. On a core without an FPU, none proves integer-only."""

    @property
    def ram_bytes(self) -> int:
        return self.state_bytes + self.stack_bytes


def measure_engine(
    model: Model, target: str, backend: str, compiler: str = DEFAULT_COMPILER
) -> EngineSize:
    """Generate the model's engine, build it and measure it."""
    return measure_library(library_sources(model, backend), target, compiler)


def measure_library(library: Sources, target: str, compiler: str = DEFAULT_COMPILER) -> EngineSize:
    """Build and measure the engine in `dozewood.c` and `dozewood.h`."""
    sources = {"dozewood.h": library["dozewood.h"], "state.c": _STATE}
    objects = [
        compile_engine(library, target, compiler),
        compile_object(sources, "state.c", target, compiler),
    ]
    takes_inputs = "#define DZW_TAKES_INPUTS" in library["dozewood.h"]
    script = f"EXTERN({INPUT_FUNCTION})" * takes_inputs + _SCRIPT
    return _measure(link_executable(objects, script, target, compiler, entry="dzw_start"))


def compile_engine(library: Sources, target: str, compiler: str) -> Path:
    """The one object file that is both measured and linked into firmware."""
    sources = {name: library[name] for name in ("dozewood.h", "dozewood.c")}
    return compile_object(sources, "dozewood.c", target, compiler)


def engine_functions(program: Executable) -> tuple[str, ...]:
    """The engine's calls that `program` has."""
    return ENGINE_FUNCTIONS + (INPUT_FUNCTION,) * (INPUT_FUNCTION in program.addresses)


def float_helpers(program: Executable) -> tuple[str, ...]:
    """The names of the software floating-point routines in `program`."""
    return tuple(sorted(filter(_FLOAT_HELPER.fullmatch, program.addresses)))


@functools.cache
def _measure(elf: Path) -> EngineSize:
    program = read_executable(elf)
    return EngineSize(
        flash_bytes=len(program.image),
        state_bytes=program.sizes["engine"] + program.sizes["epoch"],
        stack_bytes=stack_bound(program, engine_functions(program)),
        float_helpers=float_helpers(program),
    )
