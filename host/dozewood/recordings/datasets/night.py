"""One labelled recording of a data set."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from dozewood.recordings.labels.hypnogram import Hypnogram
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.recording import Recording


@dataclass(frozen=True)
class Source:
    """Who published a data set, and what a model that learnt from it cannot be trusted with."""

    citation: str
    limits: tuple[str, ...] = ()


@dataclass(frozen=True)
class Night:
    """Cheap to make and to pickle: no samples are held before `load()`."""

    name: str
    subject: str
    """Nights of one person share this, and belong in one fold."""
    group: str | None
    load: Callable[[], tuple[Recording, Hypnogram]] = field(repr=False, compare=False)
    """Call it to read both. The labels' onsets count from the recording's first sample.

    Make it a `partial` with every file that it reads as an argument: features are cached by those.
    """
    source: Source | None = None
    """None for a user's own data."""
    recording: Path = Path()
    """The file of samples. The default, which is no file, is for a night made in memory."""
    options: ReadOptions = field(default_factory=ReadOptions)
    """How that file is read. With its bytes, they decide the samples."""
