"""Build the engine, the log and the protocol as the MicroPython native module `dzw.core`."""

import re
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from elftools.elf.elffile import ELFFile

from dozewood_codegen.compiler import Driver, gcc_identity, run_compiler, zig_driver
from dozewood_codegen.device_library import device_sources
from dozewood_codegen.errors import FirmwareError, InputError
from dozewood_codegen.features import needs_of
from dozewood_codegen.files import DEVICE_SOURCES
from dozewood_codegen.library import library_sources
from dozewood_codegen.model import Model
from dozewood_codegen.mpy_file import LAYOUTS, Image, encode_mpy

_NATIVE = DEVICE_SOURCES / "micropython" / "native"
_FLAGS = (
    *("-std=gnu99", "-Os", "-g0", "-ffreestanding", "-fomit-frame-pointer"),
    *("-ffunction-sections", "-fdata-sections", "-fvisibility=hidden", "-fno-stack-protector"),
    *("-fno-unwind-tables", "-fno-asynchronous-unwind-tables"),
)


@dataclass(frozen=True)
class Architecture:
    """A processor as MicroPython names it."""

    code: int
    """In `sys.implementation._mpy` and in the file's header."""
    word_bytes: int
    zig_flags: str | None
    """None where zig has no code generator."""


# An address must be a whole word for the loader to relocate it, so none is built from halves.
ARCHITECTURES = {
    "x64": Architecture(2, 8, "-target x86_64-freestanding-none -mcpu=baseline -fPIE"),
    "armv7emsp": Architecture(
        7, 4, "-target thumb-freestanding-eabihf -mcpu=cortex_m4+vfp4d16sp+no_movt"
    ),
    "xtensawin": Architecture(10, 4, None),
}

# Debian's compiler is for the ESP8266, whose instructions the ESP32 has too. It can emit the
# ESP32's register windows, and windows.s teaches those few instructions to its assembler.
_XTENSA_COMPILERS = {
    "xtensa-lx106-elf-gcc": ("-mabi=windowed", "-Wa,--abi-windowed,windows.s"),
    "xtensa-esp32-elf-gcc": (),
}
XTENSA_REMEDY = (
    "Install the package gcc-xtensa-lx106 (Debian, Ubuntu), or put Espressif's "
    "xtensa-esp32-elf-gcc on the PATH."
)


def find_xtensa_compiler() -> Path | None:
    """The compiler for the ESP32, which pip cannot supply."""
    found = filter(None, map(shutil.which, _XTENSA_COMPILERS))
    return next(map(Path, found), None)


def build_native_module(model: Model, architecture: str, backend: str = "packed") -> bytes:
    """The bytes of `core.mpy`. It is loaded into RAM, so the default back end is the smallest."""
    if architecture not in ARCHITECTURES:
        raise InputError(
            f"There is no native module for {architecture}. "
            f"Use a MicroPython for one of {', '.join(ARCHITECTURES)}."
        )
    processor = ARCHITECTURES[architecture]
    driver = _driver(processor)
    sources = _sources(model, backend, processor)
    names = ["core.mpy", *dict.fromkeys(re.findall(r"\bNAME\((\w+)\)", sources["core.c"]))]
    if not needs_of(model.declared_features).inputs:
        names.remove("input")
    numbered = "".join(f"    NAME_{name} = {names.index(name)},\n" for name in names[1:])
    sources["names.h"] = f"enum {{\n{numbered}}};\n"
    objects = _compile(driver, sources)
    images = [_link(driver, objects, processor, layout) for layout in LAYOUTS]
    return encode_mpy(images, names, processor.code, processor.word_bytes)


def _driver(processor: Architecture) -> Driver:
    if processor.zig_flags is not None:
        return zig_driver(*processor.zig_flags.split(), *_FLAGS)
    program = find_xtensa_compiler()
    if program is None:
        raise InputError(f"The ESP32 needs a compiler that pip cannot supply. {XTENSA_REMEDY}")
    flags = (*_XTENSA_COMPILERS[program.stem], *_FLAGS, "-nostdlib")
    return Driver((str(program),), gcc_identity(str(program)), flags)


def _sources(model: Model, backend: str, processor: Architecture) -> dict[str, str]:
    library = library_sources(model, backend)
    paths = [_NATIVE / "core.c", _NATIVE / "runtime.h", DEVICE_SOURCES / "baremetal" / "memory.c"]
    if processor.zig_flags is None:
        paths += sorted((_NATIVE / "xtensa").iterdir())
    return {
        **{name: library[name] for name in ("dozewood.h", "dozewood.c")},
        **device_sources(),
        **{path.name: path.read_text(encoding="utf-8") for path in paths},
    }


def _compile(driver: Driver, sources: Mapping[str, str]) -> dict[str, bytes]:
    headers = {name: text for name, text in sources.items() if not name.endswith((".c", ".S"))}
    objects: dict[str, bytes] = {}
    for name in sorted(sources.keys() - headers.keys()):
        path = run_compiler(driver, ["-I.", "-c", name], {**headers, name: sources[name]}, ".o")
        objects[f"{len(objects)}.o"] = path.read_bytes()
    return objects


def _link(
    driver: Driver,
    objects: Mapping[str, bytes],
    processor: Architecture,
    layout: Mapping[str, int],
) -> Image:
    script = "".join(f"{name}_at = {address:#x};\n" for name, address in layout.items())
    layout_file = "apart.ld" if processor.zig_flags is None else "together.ld"
    script += (_NATIVE / layout_file).read_text(encoding="utf-8")
    arguments = ["-fno-PIE", "-static", "-Wl,--gc-sections", "-Wl,-T,link.ld", "-Wl,-e,mpy_init"]
    if processor.zig_flags is None:
        arguments.append("-Wl,--no-relax")  # it would take windows.s's bytes for data
    path = run_compiler(driver, [*arguments, *objects], {**objects, "link.ld": script}, ".elf")
    with path.open("rb") as file:
        sections = {section.name: section.data() for section in ELFFile(file).iter_sections()}
    if sections.get(".variables"):
        raise FirmwareError("The native module has a writable global. Report this, with the model.")
    return Image(sections[".text"], sections.get(".constants", b""))
