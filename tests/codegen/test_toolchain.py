"""Builds are reproducible and cached by content, and a failure is explained."""

import subprocess

import pytest

from dozewood_codegen.compiler import CompileError
from dozewood_codegen.errors import InputError
from dozewood_codegen.executable import read_executable
from dozewood_codegen.toolchain import check_toolchain, compile_object
from kit.programs import link_program

SOURCES = {"one.c": '#include "one.h"\nint one(void) { return ONE; }', "one.h": "#define ONE 1"}


def test_an_object_is_the_same_from_any_cache_and_changes_with_a_header(monkeypatch, tmp_path):
    first = compile_object(SOURCES, "one.c", "rv32imc").read_bytes()
    monkeypatch.setenv("DOZEWOOD_CACHE", str(tmp_path))
    again = compile_object(SOURCES, "one.c", "rv32imc")
    other = compile_object(SOURCES | {"one.h": "#define ONE 2"}, "one.c", "rv32imc")
    assert tmp_path in again.parents
    assert first == again.read_bytes() != other.read_bytes()


def test_the_compilers_complaint_is_passed_on():
    with pytest.raises(CompileError, match="undeclared identifier 'ONE'"):
        compile_object(SOURCES | {"one.h": ""}, "one.c", "rv32imc")


def test_a_missing_gcc_names_its_package(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match="Install the package gcc-arm-none-eabi"):
        check_toolchain("cortex-m4f", "gcc")


def test_the_hex_of_an_image_beyond_64_kb_holds_what_objcopy_finds(system_tool, tmp_path):
    objcopy = system_tool("arm-none-eabi-objcopy")
    elf = link_program(
        "const char big[70001] = {[0] = 1, [70000] = 2}; volatile int n = 5;"
        "int main(void) { return big[n]; }"
    )
    (tmp_path / "ours.hex").write_text(read_executable(elf).intel_hex())
    for source, name in ((["-I", "ihex", "ours.hex"], "ours"), ([elf], "theirs")):
        command = [objcopy, *source, "-O", "binary", "--gap-fill=255", name]
        subprocess.run(command, cwd=tmp_path, check=True)
    assert (tmp_path / "ours").read_bytes() == (tmp_path / "theirs").read_bytes()
    assert (tmp_path / "ours").stat().st_size > 70_000
