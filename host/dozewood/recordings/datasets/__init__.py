"""Data sets: a manifest of a user's own files, or a public set's folder as it is downloaded."""

import os
from collections.abc import Callable
from pathlib import Path

from dozewood.recordings.datasets import (
    dualsleep,
    ichi14,
    manifest,
    mmash,
    newcastle,
    sleep_accel,
    sleep_accel_series,
    slpdb,
)
from dozewood.recordings.datasets.night import Night
from dozewood.recordings.options import ReadOptions
from dozewood_codegen.errors import InputError

# Each lists the nights in a folder, or none if the folder is not in its layout.
LAYOUTS: dict[str, Callable[[Path, ReadOptions], list[Night]]] = {
    "ICHI14": ichi14.nights,
    "Newcastle": newcastle.nights,
    "sleep-accel": sleep_accel.nights,
    "sleep-accel's derived series": sleep_accel_series.nights,
    "DualSleep": dualsleep.nights,
    "slpdb": slpdb.nights,
    "MMASH": mmash.nights,
}
MAX_DEPTH = 3  # downloads unpack into folders such as files/sleep-accel/1.0.0
MAX_FOLDERS = 200


def read_dataset(path: str | os.PathLike[str], options: ReadOptions | None = None) -> list[Night]:
    """List the nights of a manifest CSV, or of a folder in a public layout."""
    root, options = Path(path), options or ReadOptions()
    try:
        nights = _in_folder(root, options) if root.is_dir() else manifest.nights(root, options)
    except OSError as error:
        raise InputError(f"{root}: cannot be read ({error.strerror}). Check the path.") from error
    if not nights:
        raise InputError(
            f"{root}: is in no known layout ({', '.join(LAYOUTS)}) and holds no manifest.csv. "
            "List your files in a CSV with the columns recording,hypnogram,subject, and name that."
        )
    return nights


def _in_folder(root: Path, options: ReadOptions) -> list[Night]:
    for file in root.iterdir():
        if file.name.lower() == "manifest.csv":
            return manifest.nights(file, options)
    folders = [root]
    for _ in range(MAX_DEPTH + 1):
        found = [
            (f, own)
            for f in folders
            for list_nights in LAYOUTS.values()
            if (own := list_nights(f, options))
        ]
        if len(found) > 1:
            names = ", ".join(str(folder) for folder, _ in found)
            raise InputError(f"{root}: holds several data sets ({names}). Name one.")
        if found:
            return found[0][1]
        inner = (each for folder in folders for each in sorted(folder.glob("[!._]*")))
        folders = [each for each in inner if each.is_dir()][:MAX_FOLDERS]
    return []
