"""dozewood beside its peers: one compiler, one set of flags, one emulator and one real night.

python benchmarks/device ../shared [--hours 1] [--only forest] [--compilers zig] [--profile]

It needs micromlgen, and the packages gcc-arm-none-eabi and libnewlib-arm-none-eabi. Counts are
instructions, not cycles. In brackets is a figure over dozewood's; * marks a peer's win.
"""

import argparse
import sys
from dataclasses import astuple
from itertools import product
from pathlib import Path
from typing import Any

import features
import forests
import harness
import numpy as np
from harness import Cost
from sklearn.ensemble import RandomForestClassifier

from dozewood.features.feed import Feed, make_feed
from dozewood.features.table import compute_features
from dozewood.recordings import Recording, read_dataset
from dozewood.shipped import resolve_model
from dozewood.training.corpus import load_corpus
from dozewood.training.quantise import from_sklearn
from dozewood_codegen.features import PAPER_FEATURES, WORKING_RATE_HZ
from dozewood_codegen.model import Model
from dozewood_codegen.toolchain import COMPILERS, compiler_version

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))

CORES = ("cortex-m0plus", "cortex-m4f")
CLASSES = ("wake", "sleep")
NAMES = tuple(feature.name for feature in PAPER_FEATURES)


def real_night(shared: Path, hours: float) -> Feed:
    from kit.golden import golden_recording

    night = golden_recording(shared, "wrist_night_100hz", WORKING_RATE_HZ)
    values = np.concatenate([chunk.acceleration_g for chunk in night.chunks()])
    values = values[: round(hours * 3600 * WORKING_RATE_HZ)]
    return make_feed(Recording.from_arrays(None, values, WORKING_RATE_HZ), calibrate=False)


def fit_forest(shared: Path, trees: int, depth: int) -> Any:
    corpus = load_corpus(read_dataset(shared / "data" / "ichi14"), NAMES)
    targets = corpus.targets(CLASSES)
    forest = RandomForestClassifier(trees, max_depth=depth, random_state=0)
    return forest.fit(corpus.table.values[targets >= 0], targets[targets >= 0])


def print_heading(title: str, unit: str) -> None:
    columns = (f"instr. a {unit}", "worst call", "flash bytes", "RAM bytes")
    print(f"\n{title:44}" + "".join(f"{column:>20}" for column in columns))


def print_row(name: str, cost: Cost, ours: Cost | None = None, note: str = "") -> None:
    cells = [f"{value:,.0f}" for value in astuple(cost)]
    for index, (theirs, own) in enumerate(zip(astuple(cost), astuple(ours or cost), strict=True)):
        if ours:
            cells[index] += f" ({theirs / max(own, 1):.2f}){'*' * (theirs < own)}"
    print(f"  {name:42}" + "".join(f"{cell:>20}" for cell in cells) + f"  {note}", flush=True)


def compare_features(model: Model, feed: Feed, target: str, compiler: str, profiled: bool) -> None:
    print_heading("Features", "sample")
    shipped = resolve_model(None)
    costs = []
    for name, each, backend in (
        ("dozewood: 36 features and forest, packed", model, "packed"),
        ("dozewood: shipped model, packed", shipped, "packed"),
        ("dozewood: shipped model, emlearn", shipped, "emlearn"),
    ):
        cost, profile = features.engine_cost(each, feed, target, compiler, backend)
        costs.append(cost)
        print_row(name, cost)
        for function, count in profile.items():
            if profiled and count >= 1:
                print(f"      {function:38}{count:20.1f}")
    print_row(
        "float C: 36 features, no forest", features.float_cost(feed, target, compiler), costs[0]
    )


def compare_forests(forest: Any, model: Model, feed: Feed, target: str, compiler: str) -> None:
    """A peer is set against the better of our two back ends in each column."""
    print_heading("Forest", "label")
    rows = compute_features(feed, NAMES).values
    expected = forest.predict(rows)
    ours: list[Cost] = []
    soft_emlearn: list[Cost] = []
    for entry in forests.entries(forest, model):
        records = np.ascontiguousarray(rows, entry.dtype)
        cost, labels = harness.run(entry.contender, records, target, compiler)
        agreement = np.mean(np.frombuffer(labels, np.uint8) == expected)
        name = f"{entry.name}, {'soft' if entry.is_soft else 'hard'} vote"
        is_ours = entry.name.startswith("dozewood")
        print_row(name, cost, None if is_ours else best(ours), f"{agreement:.1%} as scikit-learn")
        if is_ours:
            ours.append(cost)
        elif entry.is_soft and entry.name.startswith("emlearn"):
            soft_emlearn.append(cost)
    rival = best(soft_emlearn)
    for backend, cost in zip(("packed", "emlearn"), ours, strict=True):
        print(
            f"  Our {backend} back end: {cost.flash_bytes / rival.flash_bytes:.1%} of the flash of "
            f"emlearn's smallest soft vote, and its fastest takes "
            f"{rival.instructions / cost.instructions:.1f} times the instructions."
        )


def best(costs: list[Cost]) -> Cost:
    return Cost(*map(min, zip(*map(astuple, costs), strict=True)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder that holds data/ichi14 and golden")
    parser.add_argument("--hours", type=float, default=24, help="use only the start of the night")
    parser.add_argument("--only", choices=("features", "forest"))
    parser.add_argument("--compilers", nargs="+", choices=COMPILERS, default=COMPILERS)
    parser.add_argument("--trees", type=int, default=16)
    parser.add_argument("--depth", type=int, default=8)
    parser.add_argument("--profile", action="store_true", help="list the costs by function")
    options = parser.parse_args()
    if not (options.shared / "golden").is_dir():
        parser.error(f"{options.shared} holds no folder golden")
    feed = real_night(options.shared, options.hours)
    forest = fit_forest(options.shared, options.trees, options.depth)
    model = from_sklearn(forest, NAMES, CLASSES).with_features(NAMES)
    splits = sum(len(tree.feature) for tree in model.decisions[0].trees)
    print(f"{feed.sample_count:,} samples at 25 Hz; {options.trees} trees with {splits:,} splits")
    for compiler, target in product(options.compilers, CORES):
        print(f"\n== {target}, {compiler_version(target, compiler)}")
        if options.only != "forest":
            compare_features(model, feed, target, compiler, options.profile)
        if options.only != "features":
            compare_forests(forest, model, feed, target, compiler)


if __name__ == "__main__":
    main()
