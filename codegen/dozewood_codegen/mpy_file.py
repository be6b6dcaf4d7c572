"""Write linked machine code as a MicroPython native module, in .mpy format 6.3.

MicroPython's own linker knows only GCC's objects and no arithmetic helpers. So an ordinary linker
does the work twice, at two sets of addresses, and the words that differ are those to relocate.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from dozewood_codegen.errors import FirmwareError

ABI = (6, 3)
_SMALL_INT_BITS = 31
_MACHINE_CODE = 2  # the kind of a code block; "viper" in MicroPython's sources
_HAS_RELOCATIONS, _HAS_CONSTANTS = 0x10, 0x20

# What the loader can add to a word, by the linker script's name for it.
_DESTINATIONS = {"text": 0, "constants": 2, "name_table": 6, "function_table": 8}
_LAYOUT = {
    "text": 0x1000_0000,
    "constants": 0x2000_0000,
    "name_table": 0x3000_0000,
    "function_table": 0x4000_0000,
}
LAYOUTS = (
    _LAYOUT,
    {name: base + 0x11_0000 * place for place, (name, base) in enumerate(_LAYOUT.items(), 1)},
)
"""The two sets of addresses. Each name moves by its own distance, which tells it apart."""


@dataclass(frozen=True)
class Image:
    """One link's output. `constants` is empty where they can lie among the code."""

    text: bytes
    constants: bytes


def encode_mpy(
    images: Sequence[Image], names: Sequence[str], architecture: int, word_bytes: int
) -> bytes:
    """`images` were linked at LAYOUTS. `names[0]` is the file's name, as the format requires."""
    first, second = images
    text, in_text = _unlink(first.text, second.text, word_bytes)
    constants, in_constants = _unlink(first.constants, second.constants, word_bytes)
    parts = [bytes([ord("M"), ABI[0], architecture << 2 | ABI[1], _SMALL_INT_BITS])]
    parts += [_number(len(names)), _number(0)]
    parts += [_number(len(name) << 1) + name.encode("ascii") + b"\0" for name in names]
    parts += [_number(len(text) << 3 | _MACHINE_CODE), text]
    if constants:
        parts += [_number(_HAS_RELOCATIONS | _HAS_CONSTANTS), _number(len(constants)), constants]
    else:
        parts.append(_number(_HAS_RELOCATIONS))
    for section, relocations in enumerate((in_text, in_constants)):
        for word, name in relocations.items():
            parts += [bytes([_DESTINATIONS[name] << 1 | 1]), _number(word << 1 | section)]
    return b"".join([*parts, b"\xff"])


def _unlink(first: bytes, second: bytes, word_bytes: int) -> tuple[bytes, Mapping[int, str]]:
    """Make each address an offset, and say for each such word what it is an offset from."""
    if len(first) != len(second):
        raise FirmwareError("The native module's size depends on its address. Report this.")
    moved = {LAYOUTS[1][name] - base: name for name, base in LAYOUTS[0].items()}
    result = bytearray(first)
    relocations = {}
    for start in range(0, len(first), word_bytes):
        word = slice(start, start + word_bytes)
        if first[word] == second[word]:
            continue
        value = int.from_bytes(first[word], "little")
        name = moved.get(int.from_bytes(second[word], "little") - value)
        if name is None:
            raise FirmwareError(
                f"The native module holds an address at byte {start} that MicroPython cannot "
                "relocate. Report this, with the model."
            )
        result[word] = ((value - LAYOUTS[0][name]) % 256**word_bytes).to_bytes(word_bytes, "little")
        relocations[start // word_bytes] = name
    return bytes(result), relocations


def _number(value: int) -> bytes:
    """Seven bits a byte, the highest first; the top bit says that more follow."""
    groups = [value & 0x7F]
    while value := value >> 7:
        groups.append(value & 0x7F | 0x80)
    return bytes(reversed(groups))
