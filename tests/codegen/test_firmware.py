"""Whole images for every target, back end and compiler, run in the emulator."""

import pytest
from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile

from dozewood.emulator import Emulator
from dozewood.features.engine import run_engine
from dozewood.features.feed import Sensor
from dozewood.link import (
    Client,
    check_self_test,
    connect,
    emulator_cable,
    emulator_radio,
    read_log,
    run_feed,
)
from dozewood.recordings import Calibration
from dozewood_codegen.backends import BACKENDS
from dozewood_codegen.compiler import CompileError
from dozewood_codegen.device_library import device_sources
from dozewood_codegen.errors import BudgetError
from dozewood_codegen.executable import read_executable
from dozewood_codegen.firmware import build_firmware, link_firmware, log_days
from dozewood_codegen.library import library_sources
from dozewood_codegen.measure import compile_engine, float_helpers
from dozewood_codegen.signals import lykke2023
from dozewood_codegen.signals.wrist import FEATURES
from dozewood_codegen.toolchain import COMPILERS, TARGETS, compile_object
from kit.host_engine import assert_same_epochs
from kit.models import random_model
from kit.programs import link_program, require_compiler
from kit.signals import restless, steady_feed

KEY = bytes(range(16))

everywhere = pytest.mark.parametrize(
    ("target", "compiler"), [(target, compiler) for target in TARGETS for compiler in COMPILERS]
)


@pytest.fixture(scope="module")
def model():
    return random_model(tuple(feature.name for feature in FEATURES), trees=3, depth=3)


def use_everything(emulator, model):
    """Every request and the sensor, by cable and by radio, so that the deepest path is taken."""
    cable, radio = connect(emulator_cable(emulator)), Client(emulator_radio(emulator))
    cable.set_key(KEY)
    radio.hello()
    radio.authenticate(KEY)
    feed = steady_feed(restless(750 * 8))
    for client in (radio, cable):
        for block in restless(750 * 6).reshape(-1, 50, 3):
            emulator.advance(2000)
            emulator.sense(block)
        client.set_clock()
        check_self_test(client, model)
        client.set_calibration(Calibration(offset_g=(0.01, 0, 0), scale=(1, 1, 1)))
        assert_same_epochs(run_feed(client, feed, keep=True), run_engine(model, feed))
        assert len(read_log(client, client.extent().oldest)) == 6
        client.erase()
    emulator.reset()


@pytest.mark.slow
@everywhere
@pytest.mark.parametrize("backend", BACKENDS)
def test_an_image_works_in_integers_and_under_its_stack_bound(
    model, backend, target, compiler, system_tool
):
    """m2cgen's doubles are the stated exception, and show that the check of symbols can fail."""
    require_compiler(system_tool, target, compiler)
    firmware = build_firmware(model, target, backend, compiler)
    in_image = float_helpers(read_executable(firmware.elf))
    assert bool(in_image) == bool(firmware.engine.float_helpers) == (backend == "m2cgen")
    emulator = Emulator(firmware, sensor=Sensor(25_000))
    use_everything(emulator, model)
    costs, engine = emulator.costs(), firmware.engine
    print(f"\n{target} {compiler} {backend}: stack {costs.stack_bytes} of {firmware.stack_bytes}")
    assert 0.7 * firmware.stack_bytes < costs.stack_bytes <= firmware.stack_bytes
    assert 0.7 * engine.stack_bytes < costs.engine_stack_bytes <= engine.stack_bytes


@pytest.mark.slow
@everywhere
def test_the_core_needs_no_library_and_has_no_writable_global(model, target, compiler, system_tool):
    require_compiler(system_tool, target, compiler)
    library = library_sources(model, "packed")
    device = compile_object(library | device_sources(), "dozewood_device.c", target, compiler)
    engine = compile_engine(library, target, compiler)
    engine_calls = {"dzw_start", "dzw_push", "dzw_take", "dzw_finish"}
    for path, allowed in ((engine, set()), (device, engine_calls)):
        with path.open("rb") as file:
            elf = ELFFile(file)
            symbols = elf.get_section_by_name(".symtab").iter_symbols()
            needed = {each.name for each in symbols if each["st_shndx"] == "SHN_UNDEF"} - {""}
            sections = [each for each in elf.iter_sections() if each["sh_size"]]
            assert [each.name for each in sections if each["sh_flags"] & SH_FLAGS.SHF_WRITE] == []
        assert needed == allowed


@pytest.mark.parametrize("target", ["cortex-m0plus", "rv32imc"])
@pytest.mark.parametrize("statement", ["f = f * f", "d = d + d", "f = n", "n = d", "n = f < 1"])
def test_any_floating_point_shows_in_the_symbols(statement, target):
    code = f"volatile float f; volatile double d; volatile int n; int main(void) {{ {statement}; }}"
    assert float_helpers(read_executable(link_program(code, target)))


def test_integer_helpers_are_not_taken_for_floating_point():
    code = "volatile int64_t a, b; volatile int c; int main(void) { a = a / b * (a >> c) + 9 / c; }"
    program = read_executable(link_program(code))
    assert "__aeabi_ldivmod" in program.addresses
    assert float_helpers(program) == ()


@pytest.mark.slow
@pytest.mark.parametrize("count", [3, 8])
def test_the_emulators_log_holds_fourteen_days_with_any_classes(count):
    classes = tuple(letter * 16 for letter in "abcdefgh"[:count])
    model = random_model(("enmo_mean",), classes, trees=1)
    emulator = Emulator(build_firmware(model, backend="packed"), sensor=Sensor(25_000))
    client = connect(emulator_cable(emulator))
    assert client.extent().capacity == pytest.approx(log_days(model, "emulator") * 2880)
    for _ in range(14):
        emulator.advance(86_400_000)
        emulator.sense(restless(0))
    emulator.reset()
    assert (client.extent().oldest, client.extent().next) == (0, 14 * 2880)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("padding", "message"),
    [
        ("const char padding[70000] = {1};", r"of flash.* has 65,536 .*--flash"),
        ("char padding[20000];", r"of RAM.* has 16,384 .*--ram"),
    ],
)
def test_an_image_too_large_for_its_board_is_refused(padding, message):
    def enlarge(sources):
        used = "(void)*(const volatile char *)&padding[board_now_ms()]; board_start(&board);"
        return sources | {
            "main.c": padding + "\n" + sources["main.c"].replace("board_start(&board);", used)
        }

    library = library_sources(random_model(("enmo_mean", "anglez_mean")), "packed")
    with pytest.raises(BudgetError, match=message):
        link_firmware(library, board="microbit", edit=enlarge)


def test_more_features_than_the_protocol_can_count_are_refused():
    names = tuple(feature.name for feature in lykke2023.FEATURES[:256])
    with pytest.raises(CompileError, match="at most 255 features"):
        build_firmware(random_model(names, trees=1, depth=1), backend="packed")
