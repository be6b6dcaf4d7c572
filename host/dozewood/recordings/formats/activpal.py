"""activPAL's CSV export: spreadsheet days, perhaps a sample index, and offset counts."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from dozewood.recordings.grids import Grid, Known, read_grid
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.tables.stamps import DAY_US, SECOND_US
from dozewood.recordings.timeline import Block, Clock, Samples
from dozewood.recordings.timeline.holding import held
from dozewood.recordings.timeline.numeric_time import absolute_scale
from dozewood.recordings.timeline.rate import nominal_rate

MAX_HELD_S = 3600


@dataclass(frozen=True)
class _Model:
    name: str
    zero: float
    counts_per_g: float
    range_g: float


_MODELS = (_Model("activPAL3", 127.0, 64.0, 2.0), _Model("activPAL4", 513.5, 1019 / 8, 4.0))


def read(grid: Grid, options: ReadOptions) -> Samples | None:
    """No line names the device, so gravity in its counts must."""
    columns = [column.numbers for column in grid.columns if column.numbers is not None]
    if len(columns) not in (4, 5) or options.units or len(set(map(len, columns))) > 2:
        return None
    rows = min(map(len, columns))
    days, *index, x, y, z = (column[:rows] for column in columns)
    counts = np.column_stack([x, y, z])
    scale = absolute_scale(float(np.median(days)), 0.0, longest_step_s=1)
    if not (scale and scale.unit_us == DAY_US and (counts == abs(np.round(counts))).all()):
        return None
    for model in _MODELS:
        gravity = np.median(np.linalg.norm(counts - model.zero, axis=1)) / model.counts_per_g
        if 0.7 < gravity < 1.4 and counts.max() <= 2 * model.zero + 1:
            break
    else:
        return None
    rate_hz = None
    if index and days[-1] > days[0] and index[0][-1] > index[0][0]:
        rate_hz = nominal_rate((index[0][-1] - index[0][0]) / ((days[-1] - days[0]) * 86_400))
    numeric = [column.index for column in grid.columns if column.numbers is not None]
    chosen = ",".join(str(position + 1) for position in (numeric[0], *numeric[-3:]))
    if rate_hz:  # the stamps of a compressed file are too far apart to show their unit
        timed = [replace(c, scale=scale) if c.index == numeric[0] else c for c in grid.columns]
        grid = replace(grid, columns=timed)
    header, blocks = read_grid(grid, replace(options, columns=chosen), Known(rate_hz=rate_hz))
    header = replace(header, file_format="activPAL CSV", clock=Clock("device"), device=model.name)
    header = replace(header, units_per_g=model.counts_per_g, units_are_sure=True)
    centred = (replace(block, values=block.values - model.zero) for block in blocks)
    whole = _uncompressed(centred, SECOND_US / rate_hz) if rate_hz else centred
    return Samples(replace(header, range_g=model.range_g), whole)


def _uncompressed(blocks: Iterable[Block], period_us: float) -> Iterator[Block]:
    """A file with a sample index leaves out the samples that equal the one before."""
    last: Block | None = None
    for block in filter(len, blocks):
        for part, following_us in ((last, block.stamps_us[:1]), (block[:-1], block.stamps_us[1:])):
            if part:
                missing = np.rint((following_us - part.stamps_us) / period_us) - 1
                is_held = (missing > 0) & (missing * period_us <= MAX_HELD_S * SECOND_US)
                yield from held(part, np.where(is_held, missing, 0).astype(np.int64), period_us)
        last = block[-1:]
    if last:
        yield last
