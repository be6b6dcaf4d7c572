"""The static stack bound against the depth that the same code reaches in the emulator."""

import pytest

from dozewood.emulator import Emulator
from dozewood_codegen.errors import CheckError
from dozewood_codegen.executable import read_executable
from dozewood_codegen.stack import stack_bound
from dozewood_codegen.toolchain import COMPILERS, TARGETS
from kit.programs import link_program, program_firmware, require_compiler

FRAME = """
#define FRAME(name, size, then) APART void name(void) { \\
    volatile uint8_t bytes[size]; \\
    for (int i = 0; i < size; i++) bytes[i] = 0; \\
    then; bytes[0] = 1; }
"""
MAIN = "int main(void) { top(); for (;;) SLEEP(); }"

# Each with the bytes of arrays on its heaviest path.
PROGRAMS = {
    "heaviest of two calls": (
        "FRAME(a, 600, ) FRAME(b, 300, ) FRAME(top, 100, b(); a())",
        700,
    ),
    "frames too large for an immediate": ("FRAME(a, 5000, ) FRAME(top, 2100, a())", 7100),
    "pointer made in code": (
        "void (*volatile p)(void); FRAME(a, 900, ) FRAME(top, 100, p = a; p())",
        1000,
    ),
    "pointers in tables, nested": (
        "FRAME(b, 400, ) void (*volatile q)(void) = b; FRAME(a, 500, q())"
        "void (*volatile p)(void) = a; FRAME(top, 100, p())",
        1000,
    ),
    "arithmetic helpers": (
        "volatile double d = 1e-310, e = 3.7; volatile int64_t n = -1234567890123, m = 98765432109;"
        "FRAME(top, 100, d = d * e / (e + d); n = n / m + n % m * n; m = d < e; e = m; m = e * 9)",
        100,
    ),
}

everywhere = pytest.mark.parametrize(
    ("target", "compiler"), [(target, compiler) for target in TARGETS for compiler in COMPILERS]
)


@everywhere
@pytest.mark.parametrize("name", PROGRAMS)
def test_the_measured_depth_stays_under_a_bound_that_is_near(name, target, compiler, system_tool):
    require_compiler(system_tool, target, compiler)
    code, arrays = PROGRAMS[name]
    firmware = program_firmware(FRAME + code + MAIN, target, compiler)
    measured = Emulator(firmware).costs().stack_bytes
    assert arrays <= measured <= firmware.stack_bytes <= measured + 160


@everywhere
@pytest.mark.parametrize(
    ("code", "cause"),
    [
        (
            "volatile int n; void top(void); FRAME(a, 8, top()) FRAME(top, 8, if (n) a())",
            "recurses",
        ),
        ("volatile int n; FRAME(top, 8, if (n) top())", "top > top recurses"),
        ("volatile int n = 9; FRAME(top, n, )", "top has a frame of no fixed size"),
    ],
)
def test_a_stack_without_a_bound_is_refused(code, cause, target, compiler, system_tool):
    require_compiler(system_tool, target, compiler)
    program = read_executable(link_program(FRAME + code + MAIN, target, compiler))
    with pytest.raises(CheckError, match=cause):
        stack_bound(program, ["reset"])
