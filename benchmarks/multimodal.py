"""How far the integer features on clips are from float, and what they cost on a Cortex-M0+.

python benchmarks/multimodal.py ../shared
"""

import argparse
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from dozewood.features.clips import clip_features
from dozewood.features.feed import make_feed
from dozewood.features.table import compute_features
from dozewood.recordings import Recording, Series, read, read_dataset
from dozewood.recordings.recording import Floats
from dozewood.replaying import replay
from dozewood.simulation import simulate_night
from dozewood_codegen.declarations import NO_VALUE, Feature
from dozewood_codegen.errors import DozewoodWarning
from dozewood_codegen.forest import Split, Tree
from dozewood_codegen.measure import measure_engine
from dozewood_codegen.model import Decision, Model
from dozewood_codegen.signals import boe2019

GROUPS = ("MOVEMENT", "COUNTS", "BEATS", "HEART_RATE", "GRADIENT")
LEAST_SD_G = 0.002
"""Below this a clip is flat, and its shape is that of rounding errors."""


def pairs(recording: Recording, features: Sequence[Feature]) -> Iterator[tuple[str, Floats]]:
    """For each feature's statistic, rows of the float and the device's value, in one unit."""
    names, floats = clip_features(recording, calibrate=False)
    table = compute_features(make_feed(recording, False), [each.name for each in features])
    for feature, integers in zip(features, table.values.T, strict=True):
        signal, statistic = feature.name.split("_", 1)
        exact, found = floats[:, names.index(feature.name)], integers / feature.measure.scale
        known = ~table.is_gap & (integers != NO_VALUE) & np.isfinite(exact)
        if signal == "shaking":
            known &= floats[:, names.index(f"shaking_{statistic[0]}_std")] > LEAST_SD_G
            statistic = statistic[2:]
        if feature.measure.unit == "bit":
            found = 2**found - (statistic not in ("kurtosis", "lf_hf"))
        yield statistic, np.column_stack([exact, found])[known]


def print_distances(
    title: str, recordings: Iterable[Recording], features: Sequence[Feature]
) -> None:
    gathered = defaultdict(list)
    for recording in recordings:
        for statistic, rows in pairs(recording, features):
            gathered[statistic].append(rows)
    print(f"\n{title}: clips, then the median and 99th percentile of the error, and of its share")
    for statistic, parts in gathered.items():
        exact, found = np.vstack(parts).T
        errors = abs(found - exact)
        shares = errors[exact != 0] / abs(exact[exact != 0])
        sizes = "{:10.3g} {:10.3g}".format(*np.percentile(errors, [50, 99]))
        percents = "{:8.2%} {:8.2%}".format(*np.percentile(shares, [50, 99]))
        print(f"{statistic:<10} {len(exact):7,} {sizes} {percents}")


def at_25_hz(recording: Recording) -> Recording:
    """The samples that the engine takes as its ticks, or their neighbours."""
    chunks = list(recording.chunks())
    times_s = np.concatenate([chunk.times_s for chunk in chunks])
    rows = np.searchsorted(times_s, np.arange(0, times_s[-1], 0.04), side="right") - 1
    return Recording.from_arrays(None, np.vstack([c.acceleration_g for c in chunks])[rows], 25)


def with_every_sensor(beats: Series) -> Recording:
    """An hour that is simulated, but for the beats."""
    seconds = np.arange(0.0, 3600, 5)
    series = {
        "beat_interval": beats,
        "counts": Series(seconds, seconds % 50),
        "temperature": Series(seconds, 33 + np.sin(seconds / 200)),
        "proximal_temperature": Series(seconds, 35 + np.cos(seconds / 300) / 2),
    }
    return replace(simulate_night(0, hours=1.0)[0], series=series)


def print_costs(recording: Recording) -> None:
    print("\nAn engine with one stump: flash bytes, RAM bytes, instructions an epoch")
    stump = Decision("all", ("wake", "sleep"), (Tree.from_root(Split(0, 0, (255, 0), (0, 255))),))
    for group in GROUPS:
        names = tuple(feature.name for feature in getattr(boe2019, group))
        model = Model("costs", names, ("wake", "sleep"), (stump,))
        size, run = measure_engine(model, "cortex-m0plus", "packed"), replay(recording, model)
        if run.mismatches or run.costs is None:
            raise SystemExit(f"{group}: {run.first_mismatch}")
        instructions = run.costs.engine_instructions // len(run.epochs)
        print(f"{group:<10} {size.flash_bytes:7,} {size.ram_bytes:7,} {instructions:9,}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path)
    data = parser.parse_args().shared / "data"
    warnings.simplefilter("ignore", DozewoodWarning)
    hearts = [read(file, needs_samples=False) for file in sorted(data.glob("slpdb/*.rr"))]
    wrists = [night.load()[0] for night in read_dataset(data / "ichi14")[:3]]
    every = with_every_sensor(hearts[0].series["beat_interval"])
    print_distances("slpdb", hearts, boe2019.VARIABILITY)
    print_distances("ICHI14 at 25 Hz", map(at_25_hz, wrists), boe2019.MOVEMENT)
    print_distances("ICHI14, with float at its own 100 Hz", wrists, boe2019.MOVEMENT)
    print_distances("Simulated temperatures", [every], boe2019.GRADIENT)
    print_costs(every)


if __name__ == "__main__":
    main()
