"""How far the wrist paper's integer features lie from its floating-point ones.

python benchmarks/fidelity.py ../shared

Each figure is the greatest over the three long golden recordings, held at 25 Hz, after the 40
minutes that LIDS takes to warm up.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

from dozewood.features.feed import make_feed
from dozewood.features.paper import paper_features
from dozewood.features.table import compute_features
from dozewood_codegen.features import PAPER_FEATURES

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

WARM_UP_EPOCHS = 80


def main() -> None:
    from kit.golden import NAMES, golden_recording

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder that holds golden")
    shared = parser.parse_args().shared
    scales = [feature.measure.scale for feature in PAPER_FEATURES]
    quantiles = []
    for name in NAMES[1:]:
        recording = golden_recording(shared, name, rate_hz=25)
        names, floats = paper_features(recording, calibrate=False)
        integers = compute_features(make_feed(recording, calibrate=False), names).values
        errors = np.abs(integers / scales - floats)[WARM_UP_EPOCHS:]
        quantiles.append(np.quantile(errors, [0.5, 0.99], axis=0))
    print(f"{'':22}{'median':>9}{'99%':>9}")
    for feature, (median, most) in zip(PAPER_FEATURES, np.max(quantiles, axis=0).T, strict=True):
        print(f"{feature.name:22}{median:9.5f}{most:9.5f}  {feature.measure.unit}")


if __name__ == "__main__":
    main()
