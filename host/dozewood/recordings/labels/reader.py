"""Read a hypnogram, recognised by its content."""

import os
from datetime import datetime

from dozewood.recordings import edf_files
from dozewood.recordings.labels import documents, scored_table
from dozewood.recordings.labels.hypnogram import Hypnogram
from dozewood.recordings.labels.stages import legend, parse_coding
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.sources import open_source
from dozewood.recordings.tables.table import parse_table
from dozewood.recordings.tables.text import whole_text


def read_hypnogram(
    path: str | os.PathLike[str],
    options: ReadOptions | None = None,
    *,
    coding: str | None = None,
    near: datetime | None = None,
) -> Hypnogram:
    """Read sleep stages on the file's own clock; `place_labels` puts them on a recording's.

    Bare numbers need a `coding`. `near`, the recording's start, settles a date like 01/02/2024.
    """
    codes = parse_coding(coding)
    source = open_source(path)
    if edf_files.is_edf(source.head):
        return documents.from_edf(source, codes)
    if source.head.startswith(b"\x93NUMPY"):
        return documents.from_npy(source, codes)
    content = whole_text(source)
    if content.lstrip().startswith("<"):
        return documents.from_xml(source.name, content, codes)
    if documents.is_json(content):
        return documents.from_json(source.name, content, codes, options or ReadOptions(), near)
    comments = [line for line in content[:10_000].split("\n") if line.lstrip('"').startswith("#")]
    codes = codes or legend("\n".join(comments))
    table = parse_table(source.name, content)
    return scored_table.from_table(table, codes, options or ReadOptions(), near)
