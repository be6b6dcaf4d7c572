"""A table too large to hold: a look at the top of each column, and a stream of all rows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dozewood.recordings.recording import Floats
from dozewood.recordings.tables.numbers import MAX_NUMBER
from dozewood.recordings.tables.stamps import Spelling
from dozewood.recordings.tables.stream import Cells
from dozewood.recordings.timeline.numeric_time import Scale

PREVIEW_ROWS = 5000


@dataclass(frozen=True, eq=False)
class Column:
    """One column's first cells: numbers, or dates and times, or neither."""

    index: int
    name: str
    numbers: Floats | None = None
    """The finite ones; at least one."""
    stamps: Sequence[str] = ()
    spelling: Spelling | None = None
    scale: Scale | None = None
    """Where the file's own type says that the numbers are times."""
    distinct_texts: int = 0

    @property
    def title(self) -> str:
        """What to call it in a message, and in `--columns`."""
        return self.name[:40] or str(self.index + 1)

    @cached_property
    def runs_one_way(self) -> bool:
        """Whether the numbers rise or fall throughout, as times and counters do."""
        if self.numbers is None:
            return False
        steps = np.diff(self.numbers)
        rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
        return bool(min(rises, falls) * 5 < max(rises, falls))

    @cached_property
    def counts_rows(self) -> bool:
        """Whether the numbers go up by one from row to row."""
        if self.numbers is None or len(self.numbers) < 2:
            return False
        return bool(np.mean(np.diff(self.numbers) == 1) > 0.9)


@dataclass(frozen=True)
class Grid:
    """`stream` takes the indices of the columns wanted as numbers and as texts."""

    name: str
    file_format: str
    columns: list[Column]
    stream: Callable[[Sequence[int], Sequence[int]], Iterator[Cells]]


def finite(numbers: Floats) -> Floats | None:
    """The numbers that a `Column` keeps."""
    kept = numbers[abs(numbers) < MAX_NUMBER]
    return kept if len(kept) else None
