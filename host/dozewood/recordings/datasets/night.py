"""One labelled recording of a data set."""

from collections.abc import Callable
from dataclasses import dataclass, field

from dozewood.recordings.labels.hypnogram import Hypnogram
from dozewood.recordings.recording import Recording


@dataclass(frozen=True)
class Night:
    """Cheap to make and to pickle: nothing is read before `load()`."""

    name: str
    subject: str
    """Nights of one person share this, and belong in one fold."""
    group: str | None
    load: Callable[[], tuple[Recording, Hypnogram]] = field(repr=False, compare=False)
    """Call it to read both. The labels' onsets count from the recording's first sample."""
