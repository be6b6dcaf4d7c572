"""Simulated nights, for the demo and for tests. They are far easier to score than real ones."""

import csv
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from dozewood.recordings import Hypnogram, Recording
from dozewood.recordings.recording import Floats
from dozewood_codegen.features import EPOCH_S

_BEDTIME = datetime(2026, 1, 5, 22, 30)
_NOISE_G = 0.003
_STEPS_A_G = 1024

_MOVEMENTS_AN_EPOCH = {"wake": 1.2, "n1": 0.15, "n2": 0.04, "n3": 0.01, "rem": 0.08}
_CYCLE_EPOCHS = (("n1", 10), ("n2", 45), ("n3", 45), ("n2", 25), ("rem", 35), ("wake", 14))


def simulate_night(
    seed: int, hours: float = 8.0, sample_rate_hz: float = 25.0
) -> tuple[Recording, Hypnogram]:
    """A wrist that moves often when awake and seldom when asleep, with its stages."""
    random = np.random.default_rng(seed)
    stages = _stages(random, round(hours * 3600 / EPOCH_S))
    values = _wrist(random, stages, sample_rate_hz)
    values += random.normal(0, _NOISE_G, values.shape)
    recording = Recording.from_arrays(
        None,
        np.rint(values * _STEPS_A_G) / _STEPS_A_G,
        sample_rate_hz,
        name=f"simulated-{seed}",
        start=_BEDTIME + timedelta(days=seed % 1000),
    )
    return recording, Hypnogram.from_epochs(stages)


def simulate_table(
    seed: int,
    hours: float,
    sample_rate_hz: float = 25.0,
    *,
    noise_g: float | None = None,
    step_g: float = 1 / _STEPS_A_G,
) -> Recording:
    """A watch at rest at some angle, with a sensor's offset, steps, and noise of 1 to 8 mg."""
    random = np.random.default_rng(seed)
    gravity = _unit(random.normal(size=3)) + random.uniform(-0.02, 0.02, 3)
    noise_g = random.uniform(0.001, 0.008) if noise_g is None else noise_g
    values = random.normal(gravity, noise_g, (round(hours * 3600 * sample_rate_hz), 3))
    return Recording.from_arrays(
        None, np.rint(values / step_g) * step_g, sample_rate_hz, name=f"simulated-table-{seed}"
    )


def write_dataset(folder: Path, nights: int, hours: float) -> Path:
    """Write simulated nights as plain CSV files with their hypnograms. Returns the manifest."""
    folder.mkdir(parents=True, exist_ok=True)
    rows = [("recording", "hypnogram", "subject")]
    for seed in range(nights):
        recording, hypnogram = simulate_night(seed, hours)
        write_recording(folder / f"{recording.name}.csv", recording)
        (folder / f"{recording.name}.txt").write_text("\n".join(hypnogram.stages) + "\n")
        rows.append((f"{recording.name}.csv", f"{recording.name}.txt", recording.name))
    with (folder / "manifest.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    return folder / "manifest.csv"


def write_recording(path: Path, recording: Recording) -> None:
    """As a plain recording CSV."""
    import pyarrow
    from pyarrow import csv as arrow_csv

    with path.open("wb") as file:
        file.write(b"time,x,y,z\n")
        for chunk in recording.chunks():
            times = np.rint(chunk.times_s * 1000).astype("m8[ms]") + np.datetime64(recording.start)
            columns = [times.astype("M8[ms]"), *chunk.acceleration_g.T.round(4)]
            table = pyarrow.table(columns, names=["time", "x", "y", "z"])
            arrow_csv.write_csv(table, file, arrow_csv.WriteOptions(include_header=False))


def _stages(random: np.random.Generator, count: int) -> list[str]:
    def cycles() -> Iterator[str]:
        while True:
            for stage, epochs in _CYCLE_EPOCHS:
                yield from [stage] * round(epochs * random.uniform(0.4, 1.6))

    evening, morning = (round(count * random.uniform(0.06, 0.12)) for _ in range(2))
    night = cycles()
    asleep = [next(night) for _ in range(count - evening - morning)]
    return ["wake"] * evening + asleep + ["wake"] * morning


def _wrist(random: np.random.Generator, stages: list[str], rate_hz: float) -> Floats:
    """Gravity that turns to a new posture during each movement, and the movement itself."""
    count = round(len(stages) * EPOCH_S * rate_hz)
    values = np.empty((count, 3))
    posture, done = _unit(random.normal(size=3)), 0
    for epoch, stage in enumerate(stages):
        onsets = np.sort(random.random(random.poisson(_MOVEMENTS_AN_EPOCH[stage])))
        for onset in ((epoch + onsets) * EPOCH_S * rate_hz).astype(int):
            length = round(random.uniform(1, 8 if stage == "wake" else 3) * rate_hz)
            if onset < done or onset + length > count:
                continue
            values[done:onset] = posture
            new_posture = _unit(posture + random.normal(0, 0.6, 3))
            values[onset : onset + length] = _movement(
                random, posture, new_posture, np.arange(length) / rate_hz
            )
            posture, done = new_posture, onset + length
    values[done:] = posture
    return values


def _movement(
    random: np.random.Generator, before: Floats, after: Floats, times_s: Floats
) -> Floats:
    progress = (times_s / times_s[-1])[:, None]
    swings = np.sin(2 * np.pi * (times_s[:, None] * random.uniform(1, 3, 3) + random.random(3)))
    strength_g = random.uniform(0.15, 0.6) * np.sin(np.pi * progress)
    movement: Floats = _unit(before + (after - before) * progress) + strength_g * swings
    return movement


def _unit(vectors: Floats) -> Floats:
    scaled: Floats = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    return scaled
