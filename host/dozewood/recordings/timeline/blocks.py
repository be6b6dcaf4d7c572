"""Samples in file order, cut to one size and cleared of rows that are no measurement."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dozewood.recordings.recording import CHUNK_SAMPLES, Floats
from dozewood_codegen.errors import InputError

MAX_ROWS = 2_000_000_000  # 230 days at 100 Hz
MAX_ROWS_IN_A_SECOND = 200_000  # more than share a minute's stamp at 3,200 Hz
MAX_VALUE = 1e9  # in any unit; past it, squares would overflow
MISSING_CODES = (-999, -9999)  # on all three axes, in any unit
NINES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99_999, 999_999)
LEAST_CODE_G = 9.0  # 9999 mg is a code, and 999 mg is gravity
MAX_STAMP_US = 2.5e17  # within the year 9999


@dataclass(frozen=True)
class Block:
    """Consecutive rows as a format read them. NaN marks what it could not read."""

    stamps_us: Floats
    """Since 1970, or since any zero where the file has no clock."""
    values: NDArray[np.floating[Any]]
    """Rows of x, y, z in the file's unit."""
    temperature_c: NDArray[np.floating[Any]] | None = None
    filled: NDArray[np.bool_] | None = None

    def __len__(self) -> int:
        return len(self.stamps_us)

    def __getitem__(self, rows: slice | NDArray[Any]) -> "Block":
        return Block(*(None if a is None else a[rows] for a in vars(self).values()))  # type: ignore[arg-type]


def sound_blocks(name: str, blocks: Iterable[Block], notes: list[str]) -> Iterator[Block]:
    """The rows that hold a measurement. At the end, `notes` tells of the others."""
    total = unreadable = zeros = doubles = first_unreadable = 0
    after_zero = False
    for block, is_last in _same_size(blocks):
        readable = (abs(block.stamps_us) < MAX_STAMP_US) & _all_axes(block, _is_sane)
        for code in MISSING_CODES:
            if (block.values[:, 0] == code).any():
                readable &= (block.values != code).any(axis=1)
        zero = _all_axes(block, lambda axis: axis == 0)
        # One row of zeros may be a measurement; two in a row are padding.
        beside = np.concatenate([[after_zero], zero, [not is_last]])
        padding = zero & (beside[:-2] | beside[2:]) & readable
        after_zero = bool(zero[-1])
        if not unreadable and not readable.all():
            first_unreadable = total + int(np.argmin(readable)) + 1
        total += len(block)
        unreadable += int(np.count_nonzero(~readable))
        zeros += int(np.count_nonzero(padding))
        if total > MAX_ROWS:
            raise InputError(f"{name}: is over the limit of {MAX_ROWS:,} samples. Split it.")
        _check_progress(name, block.stamps_us[readable])
        doubled = _doubled(block) & readable & ~padding
        doubles += int(np.count_nonzero(doubled))
        keep = readable & ~padding & ~doubled
        if keep.any():
            yield block if keep.all() else block[keep]
    if unreadable + zeros == total:
        cause = "only rows of 0,0,0" if zeros else "no row with a time and three numbers"
        raise InputError(f"{name}: holds {cause}. Export the raw acceleration again.")
    if unreadable:
        notes.append(
            f"{name}: left out {unreadable:,} of {total:,} rows for want of a readable time or "
            f"value, the first being data row {first_unreadable:,}."
        )
    if doubles:
        notes.append(f"{name}: left out {doubles:,} samples that repeat the row before.")
    if zeros:
        notes.append(
            f"{name}: left out {zeros:,} rows of 0,0,0, which are padding and no measurement."
        )


def coded_as_missing(block: Block, units_per_g: float) -> NDArray[np.bool_]:
    """The rows in which an axis holds nines, of either sign, that are too large to be measured."""
    codes = [code for code in NINES if code / units_per_g >= LEAST_CODE_G]
    return np.asarray(np.isin(abs(block.values), codes).any(axis=1))


def _check_progress(name: str, stamps_us: Floats) -> None:
    """Stop at once where rows pile up on one moment, as they do without end in a zip bomb."""
    if len(stamps_us) > MAX_ROWS_IN_A_SECOND and np.ptp(stamps_us) <= 1e6:
        raise InputError(
            f"{name}: has over {MAX_ROWS_IN_A_SECOND:,} rows within one second. Export it again, "
            "or leave its times aside with --columns none,x,y,z and --rate."
        )


def _doubled(block: Block) -> NDArray[np.bool_]:
    """The copies, where every row was written twice. Elsewhere shared stamps are coarse ones."""
    shared = block.stamps_us[1:] == block.stamps_us[:-1]
    if len(block) > 20 and 0.3 < shared.mean() < 0.7:
        same = (block.values[1:] == block.values[:-1]).all(axis=1)
        if same[shared].all() and not same[~shared].all():
            return np.append(False, shared)
    return np.zeros(len(block), bool)


def _is_sane(axis: NDArray[Any]) -> NDArray[np.bool_]:
    return abs(axis) < MAX_VALUE


def _all_axes(block: Block, test: Callable[[NDArray[Any]], NDArray[np.bool_]]) -> NDArray[np.bool_]:
    x, y, z = test(block.values).T
    return np.asarray(x & y & z)


def _same_size(blocks: Iterable[Block]) -> Iterator[tuple[Block, bool]]:
    """Cut where the rows alone decide, so that no result depends on how a file was parsed."""
    held: list[Block] = []
    for block in blocks:
        if len(block):
            held.append(block)
        if sum(map(len, held)) > CHUNK_SAMPLES:
            rest = _joined(held)
            while len(rest) > CHUNK_SAMPLES:
                cut = _cut_between_stamps(rest.stamps_us)
                yield rest[:cut], False
                rest = rest[cut:]
            held = [rest]
    if held:
        yield _joined(held), True


def _cut_between_stamps(stamps_us: Floats) -> int:
    half = CHUNK_SAMPLES // 2
    changes = np.flatnonzero(stamps_us[half:CHUNK_SAMPLES] != stamps_us[CHUNK_SAMPLES])
    return half + int(changes[-1]) + 1 if len(changes) else CHUNK_SAMPLES


def _joined(blocks: list[Block]) -> Block:
    if len(blocks) == 1:
        return blocks[0]

    def column(field: str, missing: object) -> Any:
        parts = [getattr(block, field) for block in blocks]
        if all(part is None for part in parts):
            return None
        pairs = zip(blocks, parts, strict=True)
        return np.concatenate([np.full(len(b), missing) if p is None else p for b, p in pairs])

    return Block(
        column("stamps_us", None),
        column("values", None),
        column("temperature_c", np.nan),
        column("filled", False),
    )
