"""One module for each format of recording, and the order in which they are tried.

A reader returns None for a file that is not of its format. It looks at content, never at a name.
"""

from collections.abc import Callable

from dozewood.recordings.formats import (
    actilife,
    activpal,
    axivity,
    edf,
    empatica,
    gcdc,
    geneactiv,
    gt3x,
    phones,
    typed_tables,
)
from dozewood.recordings.grids import Grid, read_grid
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.recording import Recording
from dozewood.recordings.sources import ByteSource
from dozewood.recordings.tables.text import TextFile
from dozewood.recordings.timeline import Samples

BY_BYTES: tuple[Callable[[ByteSource, ReadOptions], Samples | Recording | None], ...] = (
    typed_tables.read_npy,
    typed_tables.read_parquet,
    geneactiv.read_bin,
    axivity.read,
    edf.read,
    gt3x.read,
    empatica.read_session,
    phones.read_phyphox,
    phones.read_sensor_logger,
)
BY_BANNER: tuple[Callable[[TextFile, ReadOptions], Samples | None], ...] = (
    actilife.read,
    geneactiv.read_csv,
    empatica.read_csv,
    gcdc.read,
)
BY_COLUMNS: tuple[Callable[[Grid, ReadOptions], Samples | None], ...] = (
    activpal.read,
    read_grid,
)
