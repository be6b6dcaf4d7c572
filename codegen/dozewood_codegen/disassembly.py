"""Find from a function's machine code how much stack it takes and where it can go next."""

import bisect
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import capstone

from dozewood_codegen.errors import CheckError
from dozewood_codegen.executable import Executable, Function

_CONDITION = "(eq|ne|hs|lo|mi|pl|vs|vc|hi|ls|ge|lt|gt|le)?"
_THUMB_BRANCH = re.compile(f"(b|bl|cbz|cbnz){_CONDITION}")
_THUMB_PUSH = re.compile(f"v?push{_CONDITION}")
_THUMB_INDIRECT = re.compile(f"bl?x{_CONDITION}")
_RISCV_BRANCH = re.compile("j|jal|b(eq|ne|lt|ge|gt|le)[uz]?")


@dataclass
class Behaviour:
    """What one function does, as far as the stack is concerned."""

    frame_bytes: int = 0
    """The sum of every lowering of the stack pointer, whichever path it lies on."""
    destinations: set[int] = field(default_factory=set)
    """The addresses outside the function that it calls or jumps to; its start if it recurses."""
    goes_indirectly: bool = False
    upper_halves: set[int] = field(default_factory=set)
    lower_halves: set[int] = field(default_factory=set)
    """Any of these plus any upper half may be an address that the function makes."""


class _Instruction(NamedTuple):
    address: int
    name: str
    operands: list[str]


def examine(program: Executable, function: Function) -> Behaviour:
    """Raises CheckError if the function's frame has no fixed size."""
    reader = (_ThumbReader if program.is_thumb else _RiscvReader)(program, function)
    for instruction in _decode(program, function):
        reader.step(instruction)
    return reader.found


def _decode(program: Executable, function: Function) -> Iterator[_Instruction]:
    if program.is_thumb:
        decoder = capstone.Cs(capstone.CS_ARCH_ARM, capstone.CS_MODE_THUMB)
        decoder.mode |= capstone.CS_MODE_MCLASS
    else:
        mode = capstone.CS_MODE_RISCV32 | capstone.CS_MODE_RISCVC
        decoder = capstone.Cs(capstone.CS_ARCH_RISCV, mode)
    decoder.skipdata = True
    first = bisect.bisect_right(program.code_marks, (function.start, True))
    last = bisect.bisect_left(program.code_marks, (function.end, False))
    marks = [(function.start, True), *program.code_marks[first:last], (function.end, False)]
    for (start, is_code), (end, _) in itertools.pairwise(marks):
        if is_code:
            for address, _, name, text in decoder.disasm_lite(program.read(start, end), start):
                yield _Instruction(address, name, re.findall(r"[^ ,#{}\[\]()]+", text))


class _Reader:
    """Reads instructions in order, following the constants that size a large frame."""

    def __init__(self, program: Executable, function: Function) -> None:
        self.program = program
        self.function = function
        self.found = Behaviour()
        self.constants: dict[str, int] = {}

    def value(self, operand: str) -> int | None:
        return int(operand, 0) if operand[0] in "-0123456789" else self.constants.get(operand)

    def assign(self, register: str, value: int | None) -> None:
        if value is None:
            self.constants.pop(register, None)
        else:
            self.constants[register] = (value + 2**31) % 2**32 - 2**31

    def calculate(self, operation: str, operands: list[str]) -> int | None:
        """The result of `operation` on the last two operands, if both are known."""
        if operation not in ("add", "sub", "shift") or len(operands) not in (2, 3):
            return None
        left, right = self.value(operands[-2]), self.value(operands[-1])
        if left is None or right is None:
            return None
        return {"add": left + right, "sub": left - right, "shift": left << (right & 31)}[operation]

    def move_stack(self, operation: str, amount: str) -> None:
        """Only the start-up code may set the stack pointer other than by a constant step."""
        if operation not in ("add", "sub") and self.function.name == "reset":
            return
        size = self.value(amount) if operation in ("add", "sub") else None
        if size is None:
            raise CheckError(
                f"{self.function.name} has a frame of no fixed size, so its stack has no bound. "
                "Remove its variable-length array or alloca."
            )
        self.found.frame_bytes += max(0, size if operation == "sub" else -size)

    def go(self, address: int, is_call: bool) -> None:
        inside = self.function.start <= address < self.function.end
        if not inside or (is_call and address == self.function.start):
            self.found.destinations.add(address)


class _ThumbReader(_Reader):
    def step(self, instruction: _Instruction) -> None:
        name, operands = instruction.name.partition(".")[0], instruction.operands
        if not operands:
            return
        if _THUMB_PUSH.fullmatch(name) or (name.startswith("stmdb") and operands[0] == "sp!"):
            sizes = [8 if register[0] == "d" else 4 for register in operands if register != "sp!"]
            self.found.frame_bytes += sum(sizes)
        elif operands[-1] == "!" and operands[-3] == "sp":
            self.move_stack("add", operands[-2])
        elif branch := _THUMB_BRANCH.fullmatch(name):
            self.go(int(operands[-1], 0), is_call=branch[1] == "bl")
        elif _THUMB_INDIRECT.fullmatch(name):
            self.found.goes_indirectly |= operands != ["lr"]
        elif operands[0] == "sp" and name[:3] in ("add", "sub", "mov"):
            self.move_stack(name[:3], operands[-1])
        elif not name.startswith(("str", "cmp", "tst")):
            self.assign(operands[0], self._result(instruction.address, name, operands))
        if name.startswith("movt"):
            self.found.upper_halves.add(int(operands[1], 0) << 16)
        elif name.startswith("movw"):
            self.found.lower_halves.add(int(operands[1], 0))

    def _result(self, address: int, name: str, operands: list[str]) -> int | None:
        if name == "ldr" and operands[1] == "pc" and len(operands) == 3:
            literal = (address + 4 & ~3) + int(operands[2], 0)
            return int.from_bytes(self.program.read(literal, literal + 4), "little")
        if name in ("mov", "movs", "movw"):
            return self.value(operands[1])
        if name == "rsbs":
            return self.calculate("sub", operands[:0:-1])
        return self.calculate({"lsls": "shift"}.get(name, name[:3]), operands)


class _RiscvReader(_Reader):
    after_auipc = False

    def step(self, instruction: _Instruction) -> None:
        name, operands = instruction.name.removeprefix("c."), instruction.operands
        if not operands:
            return
        operation = {"addi": "add", "addi16sp": "add", "slli": "shift"}.get(name, name)
        if _RISCV_BRANCH.fullmatch(name):
            self.go(instruction.address + int(operands[-1], 0), is_call=name == "jal")
        elif name in ("jr", "jalr"):
            self._jump_through_register(operands)
        elif operands[0] == "sp" and operation != "sw":
            self.move_stack(operation, operands[-1])
        elif not name.startswith(("sw", "sh", "sb")):
            self.assign(operands[0], self._result(instruction.address, operation, operands))
        self.after_auipc = name == "auipc"
        if name == "lui":
            self.found.upper_halves.add(int(operands[1], 0) << 12)
            self.found.lower_halves.add(0)
        elif name == "addi":
            self.found.lower_halves.add(int(operands[-1], 0))

    def _jump_through_register(self, operands: list[str]) -> None:
        registers = [operand for operand in operands if operand[0].isalpha()]
        offset = sum(int(operand, 0) for operand in operands if operand not in registers)
        if self.after_auipc:
            self.go((self.constants[registers[-1]] + offset) % 2**32, is_call=True)
        elif operands not in (["ra"], ["t0"]):  # t0 is the link register of libgcc's division
            self.found.goes_indirectly = True

    def _result(self, address: int, operation: str, operands: list[str]) -> int | None:
        if operation in ("lui", "auipc"):
            return (int(operands[1], 0) << 12) + (address if operation == "auipc" else 0)
        if operation in ("li", "mv"):
            return self.value(operands[1])
        self.constants["zero"] = 0
        return self.calculate(operation, operands)
