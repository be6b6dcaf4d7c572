"""The host's speed and memory: float features against pandas, a week, a replay and --help.

python benchmarks/host.py ../shared [--only floats week replay help]

Times are the processor's, so that other work on the machine matters less. It fails on a miss.
"""

import argparse
import resource
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import dozewood
from dozewood.features.paper import paper_features
from dozewood.recordings import Recording

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from kit.golden import golden_recording

NIGHT = "wrist_night_100hz"
WEEK_S = 7 * 86_400


def with_pandas(times_s: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The same 36 features, as pandas's manual would have them written."""

    def entropy(series: pd.Series, bins: int) -> float:
        shares = np.histogram(series, bins)[0] / len(series)
        return -(shares[shares > 0] * np.log(shares[shares > 0])).sum()

    frame = pd.DataFrame(values, pd.to_datetime(np.rint(times_s * 1e6), unit="us"), list("xyz"))
    frame["enmo"] = (np.sqrt(frame.x**2 + frame.y**2 + frame.z**2) - 1).clip(lower=0)
    frame["anglez"] = np.degrees(np.arctan2(frame.z, np.sqrt(frame.x**2 + frame.y**2)))
    activity = (frame.enmo - 0.02).clip(lower=0).rolling("600s").sum()
    frame["lids"] = (100 / (1 + activity)).rolling("1800s").mean()
    columns = []
    for signal in ("enmo", "anglez", "lids"):
        epochs = frame[signal].resample("30s")
        mean = epochs.mean()
        columns += [mean, epochs.std(), epochs.max() - epochs.min()]
        columns.append(epochs.apply(lambda series: (series - series.mean()).abs().mean()))
        columns += [epochs.apply(entropy, bins) for bins in (20, 200)]
        for width in (1, 2, 4):
            columns.append(mean - mean.shift().rolling(width, min_periods=1).mean())
            columns.append(mean[::-1].shift().rolling(width, min_periods=1).mean()[::-1] - mean)
    return pd.concat(columns, axis=1).fillna(0).to_numpy()


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    def once() -> float:
        began = time.process_time()
        work()
        return time.process_time() - began

    return min(once() for _ in range(repeats))


def peak_mib(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def command_seconds(*arguments: str | Path) -> float:
    """Of a whole process, the second time: the first fills the caches."""
    used = []
    for _ in range(2):
        command = [sys.executable, "-m", "dozewood", *arguments]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        used.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]))
    return used[1] - used[0]


def report(what: str, figure: float, most: float) -> bool:
    print(f"{what:58}{figure:9.3f}  at most {most:.3g}{'' if figure <= most else '  MISSED'}")
    return figure <= most


def floats(shared: Path) -> Iterator[bool]:
    night = golden_recording(shared, NIGHT)
    times_s = np.concatenate([chunk.times_s for chunk in night.chunks()])
    values = np.concatenate([chunk.acceleration_g for chunk in night.chunks()])
    both = (lambda: paper_features(night, calibrate=False)[1], lambda: with_pandas(times_s, values))
    ours, theirs = (work() for work in both)
    if np.median(np.abs(ours - theirs[: len(ours)]), axis=0).max() > 1e-6:
        sys.exit("pandas gives other features")
    our_s, their_s = (seconds(work, 2) for work in both)
    our_mib, their_mib = map(peak_mib, both)
    yield report(f"Float features: time over pandas's {their_s:.2f} s", our_s / their_s, 1 / 5)
    yield report(
        f"Float features: memory over pandas's {their_mib:.0f} MiB", our_mib / their_mib, 1 / 3
    )


def repeated(night: Recording, times: int) -> Recording:
    def chunks() -> Iterator[object]:
        for turn in range(times):
            for chunk in night.chunks():
                yield replace(chunk, times_s=chunk.times_s + turn * night.duration_s)

    return replace(
        night,
        sample_count=night.sample_count * times,
        duration_s=night.duration_s * times,
        chunks=chunks,
    )


def week(shared: Path) -> Iterator[bool]:
    """Without a file: benchmarks/reading.py measures the readers."""
    night = golden_recording(shared, NIGHT)
    recording = repeated(night, int(np.ceil(WEEK_S / night.duration_s)))
    yield report("classify, a week at 100 Hz: s", seconds(lambda: dozewood.classify(recording)), 60)
    yield report(
        "classify, a week at 100 Hz: MiB", peak_mib(lambda: dozewood.classify(recording)), 300
    )


def replay(shared: Path) -> Iterator[bool]:
    night = shared / "data" / "ichi14" / "p002.npy"
    yield report("replay, a night from its file: s", command_seconds("replay", night), 5)


def help_(_shared: Path) -> Iterator[bool]:
    yield report("--help: s", command_seconds("--help"), 0.3)


def main() -> None:
    parts = {"floats": floats, "week": week, "replay": replay, "help": help_}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder that holds data/ichi14 and golden")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    options = parser.parse_args()
    met = [each for name in options.only for each in parts[name](options.shared)]
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
