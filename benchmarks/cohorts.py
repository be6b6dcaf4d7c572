"""How the cost of each command grows from a data set to ten times as many people.

python benchmarks/cohorts.py ../shared/data/ichi14

The larger cohort is the same nights again under new names, so its scores would mean nothing.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

COPIES = (1, 10)


def cohort(source: Path, copies: int, folder: Path) -> list[Path]:
    folder.mkdir()
    nights = sorted(source.resolve().glob("p[0-9]*.npy")) * copies
    links = [folder / f"p{number:03}.npy" for number in range(100, 100 + len(nights))]
    for link, night in zip(links, nights, strict=True):
        link.symlink_to(night)
    return links


def cost(arguments: list[str | Path], cache: Path) -> tuple[float, float, float]:
    """Seconds, seconds of all processors, and the MiB of the largest process."""
    started = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "dozewood", *arguments],
        env=os.environ | {"DOZEWOOD_CACHE": str(cache)},
        stdout=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"dozewood {arguments[0]} failed")
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ichi14", type=Path)
    source = parser.parse_args().ichi14
    first: dict[str, float] = {}
    print(f"{'':18}{'nights':>7}{'wall s':>8}{'CPU s':>8}{'MiB':>6}  CPU over the first")
    for copies in COPIES:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            nights = cohort(source, copies, folder / "nights")
            train: list[str | Path] = ["train", folder / "nights", "-o", folder / "model.json"]
            classify: list[str | Path] = ["classify", *nights, "-o", folder / "epochs"]
            steps = {"train": train, "train again": train}
            for step, arguments in (steps | {"classify": classify, "resumed": classify}).items():
                wall_s, cpu_s, mib = cost(arguments, folder / "cache")
                ratio = cpu_s / first.setdefault(step, cpu_s)
                print(f"{step:18}{len(nights):7}{wall_s:8.1f}{cpu_s:8.1f}{mib:6.0f}  {ratio:.1f}")


if __name__ == "__main__":
    main()
