"""Read a linked ELF: its bytes in flash, its sizes and its symbols."""

import bisect
from dataclasses import dataclass
from pathlib import Path

from elftools.elf.elffile import ELFFile
from elftools.elf.sections import SymbolTableSection

_HEX_RECORD_BYTES = 16


@dataclass(frozen=True)
class Function:
    """Code from `start` up to `end`, under its first name."""

    name: str
    start: int
    end: int


@dataclass(frozen=True)
class Executable:
    """A program for one of the targets. No address carries Thumb's low bit."""

    is_thumb: bool
    entry: int
    origin: int
    image: bytes
    """What goes into flash at `origin`."""
    addresses: dict[str, int]
    sizes: dict[str, int]
    functions: list[Function]
    """In order of address."""
    code_marks: list[tuple[int, bool]]
    """Where code (True) and the data among it (False) begin, in order of address."""

    def read(self, start: int, end: int) -> bytes:
        return self.image[start - self.origin : end - self.origin]

    def function_at(self, address: int) -> Function | None:
        """The innermost function there. Helpers written in assembly can overlap."""
        count = bisect.bisect_right(self.functions, address, key=lambda function: function.start)
        return next((f for f in reversed(self.functions[:count]) if address < f.end), None)

    def intel_hex(self) -> str:
        """The flash image as Intel HEX."""
        records = []
        for offset in range(0, len(self.image), _HEX_RECORD_BYTES):
            upper, lower = divmod(self.origin + offset, 0x10000)
            if offset == 0 or lower == 0:
                records.append(_hex_record(4, 0, upper.to_bytes(2, "big")))
            records.append(_hex_record(0, lower, self.image[offset : offset + _HEX_RECORD_BYTES]))
        return "".join([*records, _hex_record(1, 0, b"")])


def read_executable(path: Path) -> Executable:
    """Read an ELF that `toolchain` linked."""
    with path.open("rb") as file:
        elf = ELFFile(file)
        origin, image = _flash_image(elf)
        addresses, sizes, functions, marks = _symbols(elf)
        return Executable(
            is_thumb=elf["e_machine"] == "EM_ARM",
            entry=elf["e_entry"] & ~1,
            origin=origin,
            image=image,
            addresses=addresses,
            sizes=sizes,
            functions=functions,
            code_marks=marks,
        )


def _flash_image(elf: ELFFile) -> tuple[int, bytes]:
    segments = [segment for segment in elf.iter_segments("PT_LOAD") if segment["p_filesz"]]
    segments.sort(key=lambda segment: segment["p_paddr"])
    origin = segments[0]["p_paddr"]
    image = b""
    for segment in segments:
        image = image.ljust(segment["p_paddr"] - origin, b"\xff") + segment.data()
    return origin, image


def _symbols(
    elf: ELFFile,
) -> tuple[dict[str, int], dict[str, int], list[Function], list[tuple[int, bool]]]:
    table = elf.get_section_by_name(".symtab")
    assert isinstance(table, SymbolTableSection)
    addresses, sizes, marks = {}, {}, {}
    named: dict[int, tuple[int, str]] = {}
    for symbol in table.iter_symbols():
        name, address, size = symbol.name, symbol["st_value"], symbol["st_size"]
        if symbol["st_shndx"] == "SHN_UNDEF":
            continue
        if name.startswith("$"):
            marks[address] = not name.startswith("$d")
            continue
        if symbol["st_info"]["type"] == "STT_FUNC":
            address &= ~1
            named[address] = max(named.get(address, (0, "")), (size, name))
        addresses[name], sizes[name] = address, size
    starts = sorted(named)
    # Assembly may leave a function's size out. It then runs up to the next.
    limits = [*starts[1:], starts[-1] + 2]
    functions = [
        Function(named[start][1], start, start + named[start][0] if named[start][0] else limit)
        for start, limit in zip(starts, limits, strict=True)
    ]
    return addresses, sizes, functions, sorted(marks.items())


def _hex_record(kind: int, address: int, data: bytes) -> str:
    record = bytes([len(data), address >> 8, address & 0xFF, kind]) + data
    return f":{record.hex().upper()}{-sum(record) & 0xFF:02X}\n"
