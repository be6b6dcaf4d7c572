"""The targets, and how to compile and link C for them or for this machine, reproducibly."""

import platform
import shutil
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from dozewood_codegen.compiler import Driver, gcc_identity, run_compiler, zig_driver
from dozewood_codegen.errors import InputError
from dozewood_codegen.files import DEVICE_SOURCES

Sources = Mapping[str, str]
"""Text by relative file name. Each `.c` and `.S` file is compiled; the rest can be included."""


@dataclass(frozen=True)
class Target:
    """A processor core, and how to ask each compiler for it."""

    zig_flags: str
    gcc_flags: str
    gcc_program: str
    gcc_package: str


_ARM_GCC = ("arm-none-eabi-gcc", "gcc-arm-none-eabi")
TARGETS = {
    "cortex-m0plus": Target(
        "-target thumb-freestanding-eabi -mcpu=cortex_m0plus",
        "-mthumb -mcpu=cortex-m0plus",
        *_ARM_GCC,
    ),
    "cortex-m4f": Target(
        "-target thumb-freestanding-eabihf -mcpu=cortex_m4+vfp4d16sp",
        "-mthumb -mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16",
        *_ARM_GCC,
    ),
    "rv32imc": Target(
        "-target riscv32-freestanding-none -mcpu=generic_rv32+m+c+relax",
        "-march=rv32imc -mabi=ilp32 -mcmodel=medlow",
        "riscv64-unknown-elf-gcc",
        "gcc-riscv64-unknown-elf",
    ),
}
DEFAULT_TARGET = "cortex-m0plus"
COMPILERS = ("zig", "gcc")
DEFAULT_COMPILER = "zig"

# No debug information, because it would hold this machine's paths.
_TARGET_FLAGS = (
    *("-std=c99", "-Os", "-g0", "-ffreestanding", "-fomit-frame-pointer"),
    *("-ffunction-sections", "-fdata-sections", "-fno-unwind-tables"),
)
_LIBRARY_SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")


def check_toolchain(target: str, compiler: str) -> None:
    """Raise InputError unless `compiler` is installed and can build for `target`."""
    _cross_driver(target, compiler)


def compiler_version(target: str, compiler: str) -> str:
    """The name and version to print beside any size or count, such as 'zig 0.17.1'."""
    return _cross_driver(target, compiler).identity


def compile_object(
    sources: Sources,
    name: str,
    target: str,
    compiler: str = DEFAULT_COMPILER,
    flags: Sequence[str] = (),
) -> Path:
    """Compile `sources[name]`. `flags` come last, so they override the defaults."""
    headers = {other: text for other, text in sources.items() if not _is_unit(other)}
    files = {**headers, name: sources[name]}
    return run_compiler(_cross_driver(target, compiler), [*flags, "-I.", "-c", name], files, ".o")


def link_executable(
    objects: Sequence[Path],
    script: str,
    target: str,
    compiler: str = DEFAULT_COMPILER,
    entry: str = "reset",
) -> Path:
    """Link an ELF by the linker script's text. It keeps its symbols and no debug information.

    The compiler's arithmetic helpers, memcpy and memset come in where they are used.
    """
    memory = {"memory.c": (DEVICE_SOURCES / "baremetal" / "memory.c").read_text(encoding="utf-8")}
    objects = [*objects, compile_object(memory, "memory.c", target, compiler)]
    files = {f"{index}.o": path.read_bytes() for index, path in enumerate(objects)}
    # Without -g, zig strips the symbols too; so the script drops the debug sections instead.
    script += "\nSECTIONS { /DISCARD/ : { *(.debug*) *(.eh_frame*) *(.ARM.ex*) } }\n"
    arguments = ["-g", "-Wl,--gc-sections", "-Wl,-T,link.ld", f"-Wl,-e,{entry}", *files]
    if compiler == "gcc":
        arguments += ["-nostdlib", "-lgcc"]
    return run_compiler(
        _cross_driver(target, compiler), arguments, {**files, "link.ld": script}, ".elf"
    )


def build_executable(
    sources: Sources,
    script: str,
    target: str,
    compiler: str = DEFAULT_COMPILER,
    flags: Sequence[str] = (),
) -> Path:
    """Compile and link. Only the files that changed are compiled again."""
    units = sorted(filter(_is_unit, sources))
    objects = [compile_object(sources, name, target, compiler, flags) for name in units]
    return link_executable(objects, script, target, compiler)


def build_host_library(sources: Sources, flags: Sequence[str] = ()) -> Path:
    """Build a shared library for this machine, for ctypes to load."""
    driver = zig_driver("-std=c99", "-O2", "-g0", "-mcpu=baseline", "-shared", "-fPIC")
    arguments = [*flags, "-I.", *sorted(filter(_is_unit, sources))]
    return run_compiler(driver, arguments, sources, f".{platform.machine()}{_LIBRARY_SUFFIX}")


def _is_unit(name: str) -> bool:
    return name.endswith((".c", ".S"))


def _cross_driver(target: str, compiler: str) -> Driver:
    if target not in TARGETS:
        raise InputError(f"There is no target {target!r}. Choose from {', '.join(TARGETS)}.")
    if compiler not in COMPILERS:
        raise InputError(f"There is no compiler {compiler!r}. Choose from {', '.join(COMPILERS)}.")
    core = TARGETS[target]
    if compiler == "zig":
        return zig_driver(*core.zig_flags.split(), *_TARGET_FLAGS)
    program = shutil.which(core.gcc_program)
    if program is None:
        raise InputError(
            f"{core.gcc_program} is not on the PATH. Install the package {core.gcc_package}, "
            "or use --compiler zig."
        )
    return Driver((program,), gcc_identity(program), (*core.gcc_flags.split(), *_TARGET_FLAGS))
