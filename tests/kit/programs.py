"""Small programs of a test's own, linked with the real start-up code for the emulator's board."""

from dozewood_codegen.executable import read_executable
from dozewood_codegen.files import DEVICE_SOURCES
from dozewood_codegen.firmware import Firmware, linker_script
from dozewood_codegen.measure import EngineSize
from dozewood_codegen.stack import stack_bound
from dozewood_codegen.toolchain import TARGETS, build_executable

_PRELUDE = """
#include <stdint.h>
#include "emulator_map.h"
#define REGISTER(name) (((volatile uint32_t *)REGISTERS_ORIGIN)[name])
#define SLEEP() __asm__ volatile("wfi" ::: "memory")
#define APART __attribute__((noinline))
"""


def link_program(code, target="cortex-m0plus", compiler="zig", **other_files):
    """The ELF of `code`, which defines main. Each of `other_files` is a C file of its own."""
    folder = DEVICE_SOURCES / "baremetal"
    sources = {f"{name}.c": _PRELUDE + text for name, text in {"main": code, **other_files}.items()}
    for path in (folder / "startup.c", folder / "boards" / "emulator_map.h"):
        sources[path.name] = path.read_text(encoding="utf-8")
    return build_executable(sources, linker_script("emulator"), target, compiler)


def program_firmware(code, target="cortex-m0plus", compiler="zig", **other_files):
    """The same for an Emulator. Of its sizes, only the stack's is filled in."""
    elf = link_program(code, target, compiler, **other_files)
    bound = stack_bound(read_executable(elf), ["reset"])
    return Firmware(elf, target, compiler, "emulator", "", 0, 0, bound, EngineSize(0, 0, 0, ()))


def require_compiler(system_tool, target, compiler):
    if compiler == "gcc":
        system_tool(TARGETS[target].gcc_program)
