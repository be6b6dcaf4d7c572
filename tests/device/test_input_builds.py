"""Engines that take further inputs, on every core; and the wrist's, which must not pay for them."""

import re
import subprocess
import sys

import pytest
from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile

from dozewood.emulator import Emulator
from dozewood.link import connect, emulator_cable
from dozewood.link.selftest import check_self_test
from dozewood.replaying import replay_feed
from dozewood.shipped import resolve_model
from dozewood_codegen.device_library import device_sources
from dozewood_codegen.firmware import build_firmware
from dozewood_codegen.library import library_sources
from dozewood_codegen.measure import compile_engine
from dozewood_codegen.native_module import build_native_module
from dozewood_codegen.toolchain import COMPILERS, TARGETS, compile_object
from kit.inputs import EVERY_NAME, WITHOUT_MOVEMENT, model_on, wild_feed
from kit.programs import require_compiler

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"]
ALONE = [
    "shaking_z_iqr", "activity_epochs", "beats_hf_2min_vs_2h", "pulse_max", "pulse_jitter_8min",
    "gradient_min",
]  # fmt: skip
FOR_INPUTS = re.compile(
    r"^#if(def | defined\()DZW_(TAKES_INPUTS|IGNORES_SAMPLES).*?^#endif\n", re.MULTILINE | re.DOTALL
)
INPUT_CALLS = """
import core
state = bytearray(core.STATE_BYTES)
flash = lambda *_: False, bytearray(32), 4096, 3, 0
core.start(state, bytes(8), bytes(8), 25000, 4096, 32767, *flash)
print(core.input(state, 2, -2000), core.input(state, 2, -2001), core.input(state, 8, 0))
"""


def loaded_sections(path):
    with path.open("rb") as file:
        sections = ELFFile(file).iter_sections()
        return {
            each.name: each.data() for each in sections if each["sh_flags"] & SH_FLAGS.SHF_ALLOC
        }


def test_the_wrist_s_code_is_the_same_with_all_support_for_inputs_cut_out():
    whole = library_sources(resolve_model(None), "packed") | device_sources()
    del whole["example.c"]
    cut = {name: FOR_INPUTS.sub("", text) for name, text in whole.items()}
    code = re.sub(r"/\*.*?\*/", "", "".join(cut.values()), flags=re.DOTALL)
    assert not re.search(
        r"(?i)_inputs?\b|dzw_input|readings",
        code.replace("TOKEN_INPUT =", "").replace("WANTS_INPUTS =", ""),
    )
    for unit in ("dozewood.c", "dozewood_device.c"):
        assert cut[unit] != whole[unit]
        built = [compile_object(each, unit, "cortex-m0plus", "zig") for each in (whole, cut)]
        assert loaded_sections(built[0]) == loaded_sections(built[1])


@pytest.mark.slow
@pytest.mark.parametrize("names", [EVERY_NAME, *((name,) for name in ALONE)], ids=["all", *ALONE])
def test_the_example_compiles_without_warnings_and_labels_its_epochs(names, tmp_path, system_tool):
    for name, text in library_sources(model_on(names), "packed").items():
        (tmp_path / name).write_text(text)
    subprocess.run(
        [system_tool("gcc"), *STRICT, "dozewood.c", "example.c"], cwd=tmp_path, check=True
    )
    printed = subprocess.check_output([tmp_path / "a.out"], text=True)
    assert len(re.findall("wake|sleep", printed)) == 20


@pytest.mark.slow
@pytest.mark.parametrize("compiler", COMPILERS)
@pytest.mark.parametrize("target", TARGETS)
def test_every_core_equals_the_reference_with_no_helper(target, compiler, system_tool):
    require_compiler(system_tool, target, compiler)
    model = model_on(EVERY_NAME)
    with compile_engine(library_sources(model, "packed"), target, compiler).open("rb") as file:
        symbols = ELFFile(file).get_section_by_name(".symtab").iter_symbols()
        assert {each.name for each in symbols if each["st_shndx"] == "SHN_UNDEF"} == {""}
    with Emulator(build_firmware(model, target, "packed", compiler)) as emulator:
        client = connect(emulator_cable(emulator))
        result = replay_feed(client, wild_feed(), model, emulator=emulator)
        assert (result.mismatches, len(result.epochs)) == (0, 120), result.first_mismatch
        assert check_self_test(client, model) == 16


@pytest.mark.slow
def test_micropython_hands_over_a_reading_and_learns_if_it_was_refused(tmp_path):
    (tmp_path / "core.mpy").write_bytes(build_native_module(model_on(WITHOUT_MOVEMENT), "x64"))
    command = [sys.executable, "-m", "micropython_unix", "-c", INPUT_CALLS]
    assert subprocess.check_output(command, cwd=tmp_path, text=True).split() == ["0", "1", "1"]
