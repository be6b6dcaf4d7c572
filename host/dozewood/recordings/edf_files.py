"""Open EDF and BDF files, which hold recordings, hypnograms or both."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any

from dozewood.recordings.sources import ByteSource
from dozewood_codegen.errors import DozewoodError, InputError, warn

_BDF = b"\xffBIOSEMI"


def is_edf(head: bytes) -> bool:
    """Whether a file that starts with `head` is EDF or BDF."""
    return head.startswith((b"0       ", _BDF)) and head[252:256].strip().isdigit()


@contextmanager
def parsing(name: str) -> Iterator[None]:
    """Turn whatever edfio raises over a damaged file into one message."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="edfio")
            warnings.filterwarnings("ignore", category=RuntimeWarning)
            yield
    except DozewoodError:
        raise
    except Exception as error:
        raise InputError(f"{name}: is a damaged EDF file. Export it again.") from error


def open_edf(source: ByteSource) -> Any:
    """The file as edfio reads it. Call this, and use the result, within `parsing`."""
    import edfio

    if source.head.startswith(_BDF):
        edf = edfio.read_bdf(source.path(), header_encoding="latin-1")
    else:
        edf = edfio.read_edf(source.path(), lazy_load_data=True, header_encoding="latin-1")  # type: ignore[assignment]
    stated = int(source.head[236:244])
    if stated > edf.num_data_records:
        warn(
            f"{source.name}: is cut short; {stated - edf.num_data_records:,} of its "
            f"{stated:,} data records are lost."
        )
    return edf


def start_of(head: bytes) -> tuple[datetime | None, bool]:
    """The header's start to the second, and whether its date is real and not anonymised."""
    fields = re.fullmatch(rb"(..).(..).(..)(..).(..).(..)", head[168:184])
    if fields is None:
        return None, False
    try:
        day, month, year, hour, minute, second = map(int, fields.groups())
        start = datetime(year + (2000 if year < 85 else 1900), month, day, hour, minute, second)
    except ValueError:
        return None, False
    return start, (day, month, year) != (1, 1, 85)
