"""The hip and thigh features: how far the integers are from the floats, and what they cost.

python benchmarks/hip_and_thigh.py ../shared
"""

import argparse
import sys
from pathlib import Path

import numpy as np

from dozewood.emulator import Emulator
from dozewood.features.feed import make_feed
from dozewood.features.table import compute_features
from dozewood.link import connect, emulator_cable
from dozewood.recordings import Recording
from dozewood.replaying import replay_feed
from dozewood.training.recipe import Features
from dozewood.training.recipes import find_recipe
from dozewood_codegen.firmware import build_firmware

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from kit.golden import golden_recording
from kit.models import random_model

WAIST, NIGHT, DAY = "short_10min_100hz", "wrist_night_100hz", "wrist_day_30hz"
HIP, THIGH = find_recipe("weitz2022"), find_recipe("lykke2023")
HIP_GROUPS = {
    "axes' bands": HIP.inputs["filter-bank"][:120],
    "ENMO's bands": HIP.inputs["filter-bank"][120:],
    "means": HIP.inputs["means"],
    "counts": HIP.inputs["counts"],
}
THIGH_GROUPS = {
    ending: tuple(
        feature
        for feature in THIGH.feature_sets[0]
        if feature.name.startswith("low_") and feature.name.endswith(ending)
    )
    for ending in (
        "mean",
        "sd",
        "drift_at900",
        "incl",
        "theta",
        "crossings",
        "skewness",
        "kurtosis",
    )
}


def show_distances(recording: Recording, recipe: str, groups: dict[str, Features]) -> None:
    """A drift is left out in the last epochs, where the two forms take different windows."""
    float_features = find_recipe(recipe).float_features
    assert float_features
    names, floats = float_features(recording, False)
    own_names = [feature.name for features in groups.values() for feature in features]
    table = compute_features(make_feed(recording, calibrate=False), own_names)
    print(f"\n{recipe}, {recording.name} at {recording.sample_rate_hz:g} Hz: median, 99%, greatest")
    for label, features in groups.items():
        integers = table.select([feature.name for feature in features]).values
        expected = floats[:, [names.index(feature.name) for feature in features]]
        distances = np.abs(integers / features[0].measure.scale - expected)
        figures = np.nanpercentile(distances[: -features[0].ahead or None], (50, 99, 100))
        print(f"  {label:14}", *(f"{each:9.2g}" for each in figures), features[0].measure.unit)


def show_cost(label: str, features: Features, recording: Recording) -> None:
    """With one split, so that nearly all of it is the front end's and the features'."""
    model = random_model(tuple(feature.name for feature in features), trees=1, depth=1)
    firmware = build_firmware(model, "cortex-m0plus", "packed")
    with Emulator(firmware) as emulator:
        client = connect(emulator_cable(emulator))
        replay = replay_feed(client, make_feed(recording, False), model, emulator=emulator)
    if replay.first_mismatch or replay.costs is None:
        sys.exit(f"{label}: the firmware differs from the reference")
    print(
        f"  {label:18} {firmware.engine_flash_bytes:6,} {firmware.engine_ram_bytes:6,}",
        f"{replay.costs.engine_instructions // len(replay.epochs):10,}",
        f"{replay.costs.worst_engine_call:8,}",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path)
    shared = parser.parse_args().shared
    for name in (WAIST, NIGHT, DAY):
        show_distances(golden_recording(shared, name), HIP.name, HIP_GROUPS)
    for rate_hz in (25, 100):
        show_distances(golden_recording(shared, NIGHT, rate_hz), THIGH.name, THIGH_GROUPS)

    print("\nCortex-M0+: flash, RAM, instructions an epoch, longest call")
    waist = golden_recording(shared, WAIST)
    for inputs in ("filter-bank", "means", "counts"):
        show_cost(inputs, HIP.inputs[inputs], waist)
    for delay_s in (1800, 0):
        show_cost(f"thigh, delay {delay_s}", THIGH.within_delay(delay_s).feature_sets[0], waist)


if __name__ == "__main__":
    main()
