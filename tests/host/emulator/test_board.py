"""The emulator's counts, faults and peripherals, with programs small enough to check by hand."""

import re
import struct

import pytest
import serial

from dozewood.emulator import Emulator, serve
from dozewood_codegen.errors import FirmwareError, InputError
from dozewood_codegen.executable import read_executable
from dozewood_codegen.toolchain import TARGETS
from kit.programs import program_firmware


def assembly(**functions):
    lines = [".text"]
    for name, body in functions.items():
        lines += [f".global {name}", f".type {name}, %function", f"{name}:", *body.split(";")]
        lines.append(f".size {name}, . - {name}")
    return '__asm__("' + "\\n".join(lines) + '");'


# dzw_push(n) runs BEFORE + n * (TURN + HELPER) + AFTER instructions, and writes its whole frame.
LOOPS = {
    "cortex-m0plus": (
        assembly(
            dzw_push="push {r4, lr}; 1: bl helper; subs r0, #1; bne 1b; pop {r4, pc}",
            helper="adds r1, #1; bx lr",
        ),
        (1, 3, 2, 1, 8),
    ),
    "cortex-m4f": (
        assembly(
            dzw_push="push {r4-r6, lr}; 1: bl helper; subs r0, #1; bne 1b; pop {r4-r6, pc}",
            helper="tst r0, #1; ite eq; addeq.w r1, r1, #300; movne r1, #2; clz r1, r1; bx lr",
        ),
        (1, 3, 6, 1, 16),
    ),
    "rv32imc": (
        assembly(
            dzw_push="addi sp, sp, -16; sw ra, 0(sp); 1: jal helper; addi a0, a0, -1; bnez a0, 1b;"
            "lw ra, 0(sp); addi sp, sp, 16; ret",
            helper="mul a1, a1, a1; addi a1, a1, 1; ret",
        ),
        (2, 3, 3, 3, 16),
    ),
}
CALL_TWICE = "void dzw_push(int); int main(void) { dzw_push(1000); dzw_push(7); for (;;) SLEEP(); }"

ECHO = """
int main(void) {
    static uint8_t bytes[100];
    REGISTER(REGISTER_BUFFER) = (uintptr_t)bytes;
    for (;;) {
        REGISTER(REGISTER_RECEIVE) = sizeof bytes;
        uint32_t size = REGISTER(REGISTER_MOVED);
        while (REGISTER(REGISTER_SEND) = size, REGISTER(REGISTER_MOVED) < size) SLEEP();
        if (!size) SLEEP();
    }
}
"""

# Each command is a register's number and a value. It answers with the clock and its own count.
COMMANDS = """
int main(void) {
    static const uint8_t zeros[16] = {0};
    static volatile uint32_t command[2], answer[2];
    for (;;) {
        REGISTER(REGISTER_BUFFER) = (uintptr_t)command;
        REGISTER(REGISTER_RECEIVE) = sizeof command;
        if (!REGISTER(REGISTER_MOVED)) { SLEEP(); continue; }
        REGISTER(REGISTER_BUFFER) = (uintptr_t)zeros;
        REGISTER(command[0] ? REGISTER_PROGRAM : REGISTER_ERASE) = command[1];
        answer[0] = REGISTER(REGISTER_CLOCK_MS);
        answer[1]++;
        REGISTER(REGISTER_BUFFER) = (uintptr_t)answer;
        REGISTER(REGISTER_SEND) = sizeof answer;
    }
}
"""
ERASE = struct.pack("<II", 0, 0)
PROGRAM = struct.pack("<II", 1, 16)


@pytest.fixture
def board():
    return Emulator(program_firmware(COMMANDS))


def ask(board, command):
    board.write(command)
    return board.read()


@pytest.mark.parametrize("target", TARGETS)
def test_counts_equal_those_of_a_loop_counted_by_hand(target):
    code, (before, turn, helper, after, frame) = LOOPS[target]
    emulator = Emulator(program_firmware(CALL_TWICE, target, engine=code))
    costs, profile = emulator.costs(), emulator.profile()
    assert costs.engine_instructions == 2 * (before + after) + 1007 * (turn + helper)
    assert costs.worst_engine_call == before + after + 1000 * (turn + helper)
    assert costs.engine_stack_bytes == frame
    assert profile["helper"] == 1007 * helper
    outside = sum(count for name, count in profile.items() if name not in ("dzw_push", "helper"))
    assert costs.instructions - costs.engine_instructions == outside > 0
    emulator.clear_costs()
    assert emulator.costs().engine_instructions == 0
    assert emulator.profile() == {}


@pytest.mark.parametrize(
    "instruction",
    [".inst.w 0xFAB1F181", ".inst.w 0xFBB0F0F1", ".inst.n 0xBF08; nop", ".inst.n 0xB100; nop; nop"],
    ids=["clz", "udiv", "it", "cbz"],
)
def test_the_m0plus_faults_on_what_only_the_m4_has(instruction):
    code = assembly(dzw_push=f"nop; {instruction}; bx lr")
    assert Emulator(program_firmware(CALL_TWICE, "cortex-m4f", engine=code)).powered
    firmware = program_firmware(CALL_TWICE, "cortex-m0plus", engine=code)
    address = read_executable(firmware.elf).addresses["dzw_push"] + 2
    with pytest.raises(FirmwareError, match=f"does not have, at {address:#010x} in dzw_push"):
        Emulator(firmware)


def culprit(statement, target="cortex-m0plus"):
    return program_firmware(
        "void culprit(void); int main(void) { culprit(); for (;;) SLEEP(); }",
        target,
        culprit=f"volatile uintptr_t zero; void culprit(void) {{ {statement}; zero = 0; }}",
    )


def test_the_m0plus_faults_on_an_unaligned_word():
    statement = "*(volatile uint32_t *)(zero + RAM_ORIGIN + 1025)"
    assert Emulator(culprit(statement, "cortex-m4f")).powered
    with pytest.raises(FirmwareError, match=r"unaligned.* in culprit"):
        Emulator(culprit(statement))


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("*(volatile int *)zero", "read where there is no memory"),
        ("*(volatile int *)(zero + FLASH_ORIGIN) = 1", "wrote to flash"),
        ("((void (*)(void))(zero + RAM_ORIGIN + 1))()", "jumped out of its code"),
        ("REGISTER(REGISTER_SEND) = 4", "buffer outside its memory"),
        ("REGISTER(REGISTER_ERASE) = 4", "out of alignment"),
        ("while (!zero) {}", "hung for 100,000 instructions"),
    ],
)
def test_a_fault_names_its_cause_address_and_function(statement, cause, target):
    with pytest.raises(FirmwareError) as failure:
        Emulator(culprit(statement, target), patience=100_000)
    assert re.search(f"{cause}, at 0x0800[0-9a-f]{{4}} in culprit", str(failure.value))


def test_firmware_that_ignores_its_input_is_reported():
    with pytest.raises(FirmwareError, match="without reading its input"):
        ask(Emulator(culprit("")), b"hello")


@pytest.mark.parametrize("target", TARGETS)
def test_the_serial_port_carries_more_than_its_buffers_hold(target):
    data = bytes(range(251)) * 1000
    emulator = Emulator(program_firmware(ECHO, target))
    assert ask(emulator, data) == data
    assert emulator.read() == b""


def test_reset_keeps_flash_and_loses_ram_and_the_clock(board):
    board.advance(2**32 + 1500)
    assert ask(board, ERASE + PROGRAM) == struct.pack("<4I", 1500, 1, 1500, 2)
    board.reset()
    assert board.storage[:17] == bytes(16) + b"\xff"
    assert ask(board, ERASE) == struct.pack("<II", 0, 1)
    assert set(board.storage) == {0xFF}


@pytest.mark.parametrize(("command", "old", "new"), [(PROGRAM, 0xFF, 0), (ERASE, 0, 0xFF)])
@pytest.mark.parametrize("torn", [0, 5])
def test_a_power_cut_tears_the_chosen_operation(board, command, old, new, torn):
    board.storage = bytes([old]) * len(board.storage)
    board.cut_power_during(2, torn_bytes=torn)
    answers = ask(board, struct.pack("<II", 0, 4096) + command + command)
    assert (len(answers), board.powered, board.flash_operations) == (8, False, 2)
    assert board.storage[:torn] == bytes([new]) * torn
    assert set(board.storage[torn + bool(torn) : 4096]) == {old}
    assert ask(board, command) == b""
    board.reset()
    assert len(ask(board, command)) == 8


def test_impossible_flash_is_refused(board):
    with pytest.raises(InputError, match="pages"):
        Emulator(board.firmware, write_bytes=3)
    with pytest.raises(InputError, match="not 1"):
        board.storage = b"x"


def test_pyserial_reaches_a_served_emulator_and_can_come_back():
    with serve(Emulator(program_firmware(ECHO))) as url:
        for data in (b"first", bytes(range(256)) * 2000):
            with serial.serial_for_url(url, timeout=20) as port:
                port.write(data)
                assert port.read(len(data)) == data


def test_a_served_emulators_fault_closes_the_port_and_is_raised():
    def talk(url):
        with serial.serial_for_url(url, timeout=20) as port:
            port.write(b"hello")
            port.read(1)

    with pytest.raises(FirmwareError, match="its input"), serve(Emulator(culprit(""))) as url:
        talk(url)
