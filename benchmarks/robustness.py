"""How a model's labels hold up on other sensors, on a table and by day.

python benchmarks/robustness.py ../shared [--model MODEL]
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import joblib
import numpy as np

from dozewood.classification import classify
from dozewood.recordings import Night, Recording, read_dataset
from dozewood.recordings.recording import Floats
from dozewood.shipped import resolve_model
from dozewood.simulation import simulate_table
from dozewood_codegen.model import Model

Change = Callable[[Floats, Floats, np.random.Generator], tuple[Floats, Floats]]
"""From times and samples to those of another sensor. Every change is simulated."""

MOVING_ENMO_G = 0.04


def at_rate(rate_hz: float) -> Change:
    def change(times: Floats, values: Floats, _: np.random.Generator) -> tuple[Floats, Floats]:
        new_times = np.arange(int(times[-1] * rate_hz) + 1) / rate_hz
        return new_times, values[np.searchsorted(times, new_times, side="right") - 1]

    return change


def half_turn(axis: tuple[float, float, float]) -> Change:
    unit = np.array(axis) / np.linalg.norm(axis)
    return lambda times, values, _: (times, values @ (2 * np.outer(unit, unit) - np.eye(3)))


CHANGES: dict[str, Change] = {
    "8 mg of noise": lambda times, values, random: (times, random.normal(values, 0.008)),
    "50 mg offset on each axis": lambda times, values, _: (
        times,
        np.add(values, (0.05, -0.05, 0.05)),
    ),
    "12.5 Hz": at_rate(12.5),
    "26 Hz": at_rate(26),
    "50 Hz": at_rate(50),
    "half-turn about x": half_turn((1, 0, 0)),
    "half-turn about y": half_turn((0, 1, 0)),
    "half-turn about z": half_turn((0, 0, 1)),
    "half-turn about a slanted axis": half_turn((1, 2, 3)),
    "a range of 2 g": lambda times, values, _: (times, values.clip(-2, 2)),
}


def labels_of(times: Floats, values: Floats, model: Model) -> np.ndarray:
    rate_hz = round((len(times) - 1) / times[-1], 1)
    return np.array(classify(Recording.from_arrays(times, values, rate_hz), model).names)


def try_night(night: Night, model: Model) -> dict[str, np.ndarray]:
    """For each figure, whether each epoch counts towards it."""
    recording, hypnogram = night.load()
    chunks = list(recording.chunks())
    times = np.concatenate([chunk.times_s for chunk in chunks])
    values = np.concatenate([chunk.acceleration_g for chunk in chunks])
    labels = labels_of(times, values, model)
    scored = hypnogram.epoch_stages(len(labels)) != ""
    figures = {"worn, scored epochs called non-wear": labels[scored] == "nonwear"}
    for name, change in CHANGES.items():
        changed = labels_of(*change(times, values, np.random.default_rng(0)), model)
        count = min(len(labels), len(changed))
        figures[f"labels the same with {name}"] = labels[:count] == changed[:count]
    return figures


def minutes_to_nonwear(model: Model) -> float:
    """The longest wait over simulated tables, the label's delay included."""
    waits = []
    for seed, noise_g in enumerate(np.tile([0, 0.002, 0.004, 0.008], 4)):
        step_g = 1 / 32 if seed % 8 > 3 else 1 / 1024
        table = simulate_table(seed, 3, 12.5 if seed > 7 else 100, noise_g=noise_g, step_g=step_g)
        worn = np.flatnonzero(np.array(classify(table, model).names) != "nonwear")
        waits.append((worn[-1] + 2 + model.delay_epochs) / 2)
    return float(max(waits))


def wake_by_day(shared: Path, model: Model) -> np.ndarray:
    """Whether each moving epoch of a real day is called wake."""
    with np.load(shared / "golden" / "wrist_day_30hz.npz") as file:
        values = (file["counts"] - file["offset_counts"]) / file["counts_per_g"]
    labels = labels_of(np.arange(len(values)) / 30, values, model)
    enmo = np.maximum(np.linalg.norm(values[: len(labels) * 900], axis=1) - 1, 0)
    is_wake: np.ndarray = labels[enmo.reshape(-1, 900).mean(axis=1) > MOVING_ENMO_G] == "wake"
    return is_wake


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder with data/ichi14 and golden")
    parser.add_argument("--model", type=Path)
    arguments = parser.parse_args()
    model = resolve_model(arguments.model)
    nights = read_dataset(arguments.shared / "data" / "ichi14")
    results = joblib.Parallel(n_jobs=-1)(joblib.delayed(try_night)(each, model) for each in nights)
    for name in results[0]:
        print(f"{np.concatenate([each[name] for each in results]).mean():8.2%}  {name}")
    by_day = wake_by_day(arguments.shared, model)
    print(f"{by_day.mean():8.2%}  of {len(by_day)} moving daytime epochs called wake")
    print(f"{minutes_to_nonwear(model):8.1f}  minutes until a watch on a table is non-wear")


if __name__ == "__main__":
    main()
