"""Time and memory of reading, from one simulated night at 100 Hz to ten.

python benchmarks/reading.py [--nights 1 10] [--formats csv cwa] [--command classify]

Each figure is a whole `dozewood` process. It fails if time grows faster than the nights do, or if
memory does not stay level.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

RATE_HZ = 100
NIGHT_HOURS = 8
MAX_TIME_GROWTH = 1.25  # over the growth in nights
MAX_MEMORY_GROWTH = 1.5


def hours(nights: int) -> Iterator[tuple[int, object]]:
    """Each hour's start in seconds, and its samples."""
    from host.recordings.device_files import wrist

    for hour in range(nights * NIGHT_HOURS):
        yield hour * 3600, wrist(3600 * RATE_HZ, seed=hour)


def tables(nights: int) -> Iterator[object]:
    import numpy as np
    import pyarrow as pa

    from host.recordings.device_files import START

    for after_s, values in hours(nights):
        times = np.datetime64(START, "ms") + after_s * 1000 + np.arange(len(values)) * 10
        yield pa.table([times, *values.T.copy()], names=["time", "x", "y", "z"])


def write_tables(path: Path, nights: int) -> None:
    from pyarrow import csv, parquet

    writer = csv.CSVWriter if path.suffix == ".csv" else parquet.ParquetWriter
    with writer(path, next(tables(1)).schema) as file:
        for table in tables(nights):
            file.write_table(table)


def write_pieces(path: Path, nights: int) -> None:
    from host.recordings import device_files as files

    header, piece = {
        ".cwa": (files.CWA_HEADER, files.cwa_sectors),
        ".bin": (files.geneactiv_header(), files.geneactiv_pages),
    }[path.suffix]
    with path.open("wb") as file:
        file.write(header)
        file.writelines(piece(values, after_s) for after_s, values in hours(nights))


def write_gt3x(path: Path, nights: int) -> None:
    from host.recordings import device_files as files

    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("info.txt", files.gt3x_info())
        with archive.open("log.bin", "w") as log:
            log.writelines(files.gt3x_seconds(values, after_s) for after_s, values in hours(nights))


WRITERS: dict[str, Callable[[Path, int], None]] = {
    "csv": write_tables,
    "parquet": write_tables,
    "cwa": write_pieces,
    "bin": write_pieces,
    "gt3x": write_gt3x,
}


def measure(command: str, path: Path) -> tuple[float, float]:
    """Seconds of processor time, and peak MiB."""
    output = ["-o", str(path.with_name("epochs.csv"))] if command == "classify" else []
    arguments = [sys.executable, "-m", "dozewood", command, str(path), *output]
    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(arguments)} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (
        1 << 20 if sys.platform == "darwin" else 1024
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", type=int, nargs="+", default=[1, 10])
    parser.add_argument("--formats", nargs="+", choices=WRITERS, default=list(WRITERS))
    parser.add_argument("--command", choices=["inspect", "classify"], default="inspect")
    parser.add_argument("--write", type=Path, help="only write this file, of the first --nights")
    chosen = parser.parse_args()
    if chosen.write:
        WRITERS[chosen.write.suffix[1:]](chosen.write, chosen.nights[0])
        return
    print("format   nights  file MiB   CPU s  peak MiB")
    failed = []
    for name in chosen.formats:
        results = []
        for nights in chosen.nights:
            with tempfile.TemporaryDirectory() as folder:
                # Another process writes, since a child's peak memory starts from its parent's.
                path = Path(folder) / f"nights.{name}"
                write = [sys.executable, __file__, "--write", str(path), "--nights", str(nights)]
                subprocess.run(write, check=True)
                results.append(measure(chosen.command, path))
                size = path.stat().st_size / 2**20
            seconds, peak = results[-1]
            print(f"{name:8} {nights:6} {size:9.0f} {seconds:7.1f} {peak:9.0f}", flush=True)
        slower, larger = (last / first for first, last in zip(results[0], results[-1], strict=True))
        longer = chosen.nights[-1] / chosen.nights[0]
        if slower > MAX_TIME_GROWTH * longer or larger > MAX_MEMORY_GROWTH:
            failed.append(f"{name}: {slower:.1f} times the time, {larger:.1f} times the memory")
    sys.exit("\n".join(failed) or 0)


if __name__ == "__main__":
    main()
