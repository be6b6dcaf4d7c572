"""Read a recording, recognised by its content."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dozewood.recordings import formats
from dozewood.recordings.formats.typed_tables import read_object
from dozewood.recordings.grids import text_grid
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.recording import Recording
from dozewood.recordings.series.gathering import read_without_samples, refuse_series, with_series
from dozewood.recordings.sources import ByteSource, open_source
from dozewood.recordings.tables.text import TextFile, is_text
from dozewood.recordings.timeline import Samples, assemble
from dozewood_codegen.errors import InputError, warn

_NO_RECORDING = (
    r"^(readme|licen[cs]e|info|notes?|meta\w*|thumbs)\b|\.(md|pdf|png|jpe?g|json|html?)$"
)
_AS_CSV = "Save the sheet as CSV."
_KNOWN_OTHERS = {
    b"\xd0\xcf\x11\xe0": f"is an Office workbook. {_AS_CSV}",
    b"SQLite format 3": "is a database, as ActiLife's .agd file of counts is. Give the raw data.",
    b"MDTC": "is a Parmay Matrix file, a format that dozewood does not read. Export it as CSV.",
    b"\x28\xb5\x2f\xfd": "is packed with Zstandard. Unpack it first.",
    b"7z\xbc\xaf": "is a 7-Zip archive. Unpack it first.",
    b"Rar!": "is a RAR archive. Unpack it first.",
    b"version https://git-lfs": "is a Git LFS pointer, and not the data. Run git lfs pull.",
    b"epoch,start,label,flags": "holds labels, which dozewood report reads. Give the raw data.",
    b"recording,hypnogram,": "is a manifest, for train and evaluate. Give one of its recordings.",
}


def read(
    source: Any,
    options: ReadOptions | None = None,
    *,
    needs_samples: bool = True,
    inputs: Mapping[str, str | os.PathLike[str]] | None = None,
) -> Recording:
    """Read a file as its device wrote it, or take arrays or a data frame.

    Arrays are rows of x, y, z, of time, x, y, z, or a pair of times and rows. `options` settles
    what the data leaves open. What had to be left out is told in a `DozewoodWarning`.

    Further inputs come from the file, from its companions, and from the files in `inputs`, as in
    `{"heart_rate": "watch.csv"}`. Without `needs_samples`, a file of those alone is accepted.
    """
    options = options or ReadOptions()
    if isinstance(source, Recording):
        return source
    if not isinstance(source, str | os.PathLike):
        name = "DataFrame" if hasattr(source, "columns") else "arrays"
        return assemble(name, read_object(name, name, source, options), options)
    path, opened = Path(source), open_source(source)
    named = {name: Path(file) for name, file in (inputs or {}).items()}
    if not needs_samples and (bare := read_without_samples(path, opened, options, named)):
        return bare
    try:
        found = recognise(opened, options)
    except InputError:
        refuse_series(path, opened, options)
        raise
    recording = found if isinstance(found, Recording) else assemble(opened.name, found, options)
    return with_series(recording, path, opened, options, named)


def recognise(source: ByteSource, options: ReadOptions) -> Samples | Recording:
    """The samples, from the first format that knows the file."""
    for by_bytes in formats.BY_BYTES:
        if found := by_bytes(source, options):
            return found
    if source.members or source.is_folder:
        return recognise(_only_recording(source).unpacked(), options)
    for start, cause_and_remedy in _KNOWN_OTHERS.items():
        if source.head.lstrip(b"\x00").startswith(start):
            raise InputError(f"{source.name}: {cause_and_remedy}")
    if not source.head.strip():
        raise InputError(f"{source.name}: is empty. Export or copy it again.")
    if is_text(source.head):
        file = TextFile.sniff(source)
        for by_banner in formats.BY_BANNER:
            if found := by_banner(file, options):
                return found
        grid = text_grid(file)
        for by_columns in formats.BY_COLUMNS:
            if found := by_columns(grid, options):
                return found
    raise InputError(
        f"{source.name}: is in an unknown format. Give a GENEActiv .bin, Axivity .cwa, ActiGraph "
        ".gt3x, EDF or Parquet file, or export the raw acceleration as CSV."
    )


def _only_recording(source: ByteSource) -> ByteSource:
    """The one file of a zip or folder that can be the recording."""
    members = source.members
    if "[content_types].xml" in members or "content.xml" in members:
        raise InputError(f"{source.name}: is a workbook. {_AS_CSV}")
    names = [name for name in members if not re.search(_NO_RECORDING, name)] or list(members)
    by_name = [name for name in names if re.match(r"acc(el\w*)?\.|raw data\.", name)]
    if len(names) == 1 or len(by_name) == 1:
        chosen = members[(by_name or names)[0]]
        if len(names) > 1:
            warn(f"{source.name}: holds several files, of which {by_name[0]} is read.")
        return chosen
    if source.is_folder:
        raise InputError(f"{source.name}: is a folder. Name one recording in it.")
    raise InputError(
        f"{source.name}: holds {len(names)} files ({', '.join(names[:3])}, ...). "
        "Unzip it, and name one recording."
    )
