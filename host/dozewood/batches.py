"""`classify` for many recordings: in parallel, and resuming where an interrupted batch stopped."""

import contextlib
import json
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import takewhile
from pathlib import Path

import numpy as np

from dozewood import caching
from dozewood.classification import classify
from dozewood.epochs import csv_header
from dozewood.recordings import ReadOptions
from dozewood.recordings.series.gathering import files_of
from dozewood.workers import is_small, run_each
from dozewood_codegen.errors import InputError, warn
from dozewood_codegen.features import needs_of
from dozewood_codegen.files import check_writable, write_atomically
from dozewood_codegen.model import Model

Counts = dict[str, int]
"""How many epochs have each label."""


@dataclass(frozen=True)
class Labeller:
    """Call it with a recording for the text of its epoch CSV."""

    model: Model | None
    method: str | None
    calibrate: bool
    read_options: ReadOptions

    def __call__(self, recording: Path) -> tuple[str, Counts]:
        epochs = classify(
            recording,
            self.model,
            method=self.method,
            calibrate=self.calibrate,
            read_options=self.read_options,
        )
        return epochs.csv_text(), dict(Counter(epochs.names).most_common())

    def key(self, recording: Path) -> str | None:
        """It changes with anything that could change the labels."""
        takes_inputs = self.model and needs_of(self.model.declared_features).inputs
        files = files_of(recording) if takes_inputs else [recording]
        return caching.content_key(files, files, self)


@dataclass(frozen=True)
class Labelled:
    recording: Path
    output: Path
    counts: Counts = field(default_factory=dict)
    error: str | None = None
    kept: bool = False
    """Whether an earlier run had already written this very output."""


def choose_outputs(recordings: Sequence[Path], output: str, model: Path | None) -> list[Path]:
    """A file for each recording: `output` itself, or one that is named after it in that folder."""
    path = Path(output)
    is_folder = os.path.isdir(path) or output.endswith(("/", "\\"))  # noqa: PTH112 - never raise
    if len(recordings) == 1 and not is_folder:
        check_writable(path, [*files_of(recordings[0]), model])
        return [path]
    if path.suffix.lower() == ".csv" and not is_folder:
        raise InputError(f"{path}: each recording needs a CSV of its own. Name a folder with -o.")
    outputs = [path / f"{name}.csv" for name in _distinct_names(recordings)]
    for each in outputs:
        check_writable(each)
        # The user never typed this name, and it may well be a recording's or a hypnogram's.
        if each.is_file() and not _holds_epochs(each):
            raise InputError(
                f"{each}: is no epoch CSV, and would be lost. Name another folder with -o."
            )
    return outputs


def _distinct_names(recordings: Sequence[Path]) -> list[str]:
    """Namesakes take the names of the folders that tell them apart, and failing that a number."""
    stems = [Path(each.name.removesuffix(".gz")).stem for each in recordings]
    folders = [each.absolute().parent.parts for each in recordings]
    namesakes = defaultdict(list)
    for stem, folder in zip(stems, folders, strict=True):
        namesakes[stem.casefold()].append(folder)
    shared = {stem: _shared_depth(own) for stem, own in namesakes.items()}
    names: dict[str, str] = {}
    for stem, folder in zip(stems, folders, strict=True):
        name = plain = "-".join([*folder[max(1, shared[stem.casefold()]) :], stem])
        number = 1
        while name.casefold() in names:
            number += 1
            name = f"{plain}-{number}"
        names[name.casefold()] = name
    return list(names.values())


def _shared_depth(folders: Sequence[tuple[str, ...]]) -> int:
    levels = zip(*folders, strict=False)
    return len(list(takewhile(lambda names: len(set(names)) == 1, levels)))


def _holds_epochs(path: Path) -> bool:
    beginning = csv_header([]).rstrip().encode()
    with contextlib.suppress(OSError), path.open("rb") as file:
        return file.read(len(beginning)) == beginning
    return False


def classify_files(
    labeller: Labeller,
    pairs: Sequence[tuple[Path, Path]],
    progress: Callable[[float], None] | None = None,
) -> Iterator[Labelled]:
    """Label each recording into its output, which is written as soon as it is known."""
    resumable = len(pairs) > 1
    waiting = []
    for recording, output in pairs:
        key = labeller.key(recording) if resumable and output.is_file() else None
        if (counts := _written_before(key, output)) is None:
            waiting.append((recording, output))
        else:
            yield Labelled(recording, output, counts, kept=True)
    recordings = [recording for recording, _ in waiting]
    work = partial(_label, labeller, resumable)
    outcomes = run_each(work, recordings, small=is_small(recordings), progress=progress)
    for (recording, output), outcome in zip(waiting, outcomes, strict=True):
        if outcome.result is None:
            yield Labelled(recording, output, error=outcome.error)
            continue
        key, text, counts = outcome.result
        try:
            write_atomically(output, text)
        except InputError as error:
            yield Labelled(recording, output, error=str(error))
            continue
        _note_written(key, output, counts, outcome.warnings)
        yield Labelled(recording, output, counts)


def _label(labeller: Labeller, resumable: bool, recording: Path) -> tuple[str | None, str, Counts]:
    """The worker finds the key, or one process would have to read the whole cohort first."""
    return labeller.key(recording) if resumable else None, *labeller(recording)


def _note_written(key: str | None, output: Path, counts: Counts, warnings: Sequence[str]) -> None:
    with contextlib.suppress(OSError):
        note = json.dumps([caching.file_digest(output), counts, warnings])
        caching.keep("batches", key, {"note": np.array(note)})


def _written_before(key: str | None, output: Path) -> Counts | None:
    """The counts, if the output is still what the same recording and settings gave before."""
    if (arrays := caching.recall("batches", key)) is None:
        return None
    digest, counts, warnings = json.loads(arrays["note"].item())
    with contextlib.suppress(OSError):
        if caching.file_digest(output) == digest:
            for message in warnings:
                warn(message)
            return dict(counts)
    return None
