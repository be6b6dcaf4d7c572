"""`replay`: run a recording through firmware, and compare every value with the reference."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dozewood.emulator import Costs, Emulator
from dozewood.epochs import LABEL_GAP, LABEL_NONWEAR, Epochs, flag_names, label_name
from dozewood.features.engine import run_engine
from dozewood.features.feed import Feed
from dozewood.features.needs import feed_for, read_for
from dozewood.link import (
    Client,
    LinkError,
    check_model,
    connect,
    emulator_cable,
    open_port,
    run_feed,
)
from dozewood.recordings import ReadOptions
from dozewood.shipped import ModelSource, resolve_model
from dozewood_codegen.errors import FirmwareError
from dozewood_codegen.firmware import build_firmware, check_board
from dozewood_codegen.model import Model
from dozewood_codegen.toolchain import DEFAULT_COMPILER, DEFAULT_TARGET

Progress = Callable[[float], None]


@dataclass(frozen=True)
class Mismatch:
    epoch: int
    field: str
    """`feature NAME`, `votes for NAME`, `probability of NAME`, `label`, `flags` or `presence`."""
    reference: int | str
    firmware: int | str

    def __str__(self) -> str:
        return (
            f"epoch {self.epoch}, {self.field}: the reference has {self.reference}, "
            f"the firmware {self.firmware}"
        )


@dataclass(frozen=True)
class Comparison:
    mismatches: int
    """The epochs in which anything differs."""
    first: Mismatch | None


@dataclass(frozen=True)
class Replay:
    """The firmware equals the reference if `mismatches` is 0."""

    epochs: Epochs
    """As the firmware gave them."""
    mismatches: int
    """The epochs in which any feature, vote, probability, label or flag differs."""
    first_mismatch: Mismatch | None
    samples: int
    model_hash: str
    firmware_hash: str
    costs: Costs | None
    """On an emulator only."""

    @property
    def instructions_per_sample(self) -> float | None:
        """All of the engine's work, over the samples fed."""
        if self.costs is None or not self.samples:
            return None
        return self.costs.engine_instructions / self.samples


def replay(
    recording: Any,
    model: ModelSource = None,
    *,
    target: str = DEFAULT_TARGET,
    backend: str = "emlearn",
    compiler: str = DEFAULT_COMPILER,
    port: str | None = None,
    calibrate: bool = True,
    read_options: ReadOptions | None = None,
    progress: Progress | None = None,
) -> Replay:
    """Feed anything that `read` takes to the model's firmware, and compare it with `classify`.

    The firmware is built and emulated, unless a board on `port` already runs it. A fault or a hang
    raises CheckError; a mismatch does not raise. `progress` is given the fraction done.
    """
    resolved = resolve_model(model)
    if port is None:
        check_board("emulator", target, compiler)
    feed = feed_for(resolved, read_for(resolved, recording, read_options), calibrate)
    if port is not None:
        with connect(open_port(port)) as client:
            return replay_feed(client, feed, resolved, progress=progress)
    with Emulator(build_firmware(resolved, target, backend, compiler)) as emulator:
        client = connect(emulator_cable(emulator))
        return replay_feed(client, feed, resolved, emulator=emulator, progress=progress)


def replay_feed(
    client: Client,
    feed: Feed,
    model: Model,
    *,
    emulator: Emulator | None = None,
    progress: Progress | None = None,
) -> Replay:
    """The same check on any link. Give the `emulator` behind it, if any, to have its costs."""
    check_model(client, model)
    firmware_hash = client.identify().firmware_hash
    if emulator:
        emulator.clear_costs()
    with ThreadPoolExecutor(1) as pool:  # the emulator and NumPy both run outside Python's lock
        expected = pool.submit(run_engine, model, feed)
        try:
            found = run_feed(client, feed, progress=progress)
        except LinkError as error:
            raise FirmwareError(f"The replay was cut short. {error}") from error
    comparison = compare(expected.result(), found, model)
    return Replay(
        epochs=found,
        mismatches=comparison.mismatches,
        first_mismatch=comparison.first,
        samples=feed.sample_count,
        model_hash=model.hash,
        firmware_hash=firmware_hash,
        costs=emulator.costs() if emulator else None,
    )


def compare(expected: Epochs, found: Epochs, model: Model) -> Comparison:
    """Within an epoch, the first mismatch is the earliest in the engine, so nearest the cause."""
    fields = [
        *(f"feature {name}" for name in model.features),
        *(f"votes for {outcome.name}" for outcome in model.outcomes),
        *(f"probability of {name}" for name in model.classes),
        "label",
        "flags",
    ]
    both = min(len(expected), len(found))
    tables = [_table(epochs)[:both] for epochs in (expected, found)]
    if tables[1].shape[1] != len(fields):
        raise FirmwareError(
            f"The firmware gives {tables[1].shape[1]} values an epoch, and its model has "
            f"{len(fields)}. Build and flash it again."
        )
    differs = tables[0] != tables[1]
    rows = np.flatnonzero(differs.any(axis=1))
    mismatches = len(rows) + abs(len(expected) - len(found))
    if len(rows):
        epoch, column = int(rows[0]), int(differs[rows[0]].argmax())
        values = [_spell(fields[column], int(table[epoch, column]), model) for table in tables]
        return Comparison(mismatches, Mismatch(epoch, fields[column], *values))
    if mismatches:
        counts = [f"{len(epochs)} epochs" for epochs in (expected, found)]
        return Comparison(mismatches, Mismatch(both, "presence", *counts))
    return Comparison(0, None)


def _table(epochs: Epochs) -> NDArray[np.int64]:
    parts = (epochs.features, epochs.votes, epochs.probabilities, epochs.labels, epochs.flags)
    return np.column_stack([part.astype(np.int64) for part in parts])


def _spell(field: str, value: int, model: Model) -> int | str:
    if field == "flags":
        return f"{value:#04x} ({'|'.join(flag_names(value)) or 'none'})"
    if field == "label" and value in (*range(len(model.classes)), LABEL_NONWEAR, LABEL_GAP):
        return label_name(value, model.classes)
    return value
