"""Further inputs in the formats of devices and archives: Empatica E4, EDF and WFDB."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from dozewood.recordings import edf_files
from dozewood.recordings.recording import Floats
from dozewood.recordings.series.timed import Timed, input_named, timed
from dozewood.recordings.sources import ByteSource
from dozewood.recordings.tables import stamps
from dozewood.recordings.tables.numbers import to_number, to_numbers
from dozewood.recordings.tables.table import parse_table
from dozewood.recordings.tables.text import whole_text
from dozewood.recordings.timeline import Clock
from dozewood_codegen.errors import InputError, warn

EMPATICA_FILES = {"ibi.csv": "ibi", "hr.csv": "hr", "temp.csv": "temp"}
_ELAPSED = Clock("elapsed")
_ANNOTATED_INTERVAL = re.compile(rb"\s*[\d:.]+\t\S+\t[\d.]+\t\S+\t *[\d:.]+\r?\n")


def read_empatica(members: Mapping[str, ByteSource]) -> list[Timed]:
    """Each file begins with its start in UTC. IBI.csv then has times; the others have a rate."""
    found = []
    for name, title in EMPATICA_FILES.items():
        if name not in members or members[name].head.count(b"\n") < 2:
            continue
        table = parse_table(members[name].name, whole_text(members[name]))
        start, *cells = table.column(0)
        start_s, numbers = to_number(start), to_numbers(cells)
        if stamps.spelling(start):
            start_s = stamps.to_microseconds(stamps.as_texts([start]), None)[0] / stamps.SECOND_US
        if not (1e9 < start_s < 5e9 and cells and numbers[0] > 0):
            warn(f"{table.name}: does not begin as an Empatica file does, and is left out.")
            continue
        if title == "ibi":
            after_s, values = numbers, to_numbers(table.column(1)[1:])
        else:
            after_s, values = np.arange(len(cells) - 1) / numbers[0], numbers[1:]
        found += timed(table.name, title, start_s + after_s, values, Clock("utc"))
    return found


def read_edf(source: ByteSource) -> list[Timed]:
    """The first signal of each kind. Of its intervals and its ECG, the ECG is taken."""
    start, _ = edf_files.start_of(source.head)
    start_s = (start - stamps.UNIX_EPOCH).total_seconds() if start else 0.0
    with edf_files.parsing(source.name):
        edf = edf_files.open_edf(source)
        signals = {input_named(signal.label): signal for signal in reversed(edf.signals)}
        kept = ("ecg", "heart_rate", "temperature", "proximal_temperature")
        traces = [
            (signal.label, float(signal.sampling_frequency), signal.data)
            for name, signal in signals.items()
            if name in kept
        ]
        if traces and not edf.is_continuous:
            raise InputError(
                f"{source.name}: is interrupted (EDF+D), and only its acceleration can be read. "
                "Export it as continuous EDF."
            )
    clock = Clock("device") if start else _ELAPSED
    return [
        each
        for label, rate_hz, values in traces
        for each in timed(
            source.name, label, start_s + np.arange(len(values)) / rate_hz, values, clock
        )
    ]


def has_annotated_intervals(source: ByteSource) -> bool:
    """Whether it is a table from WFDB's ann2rr: time, beat, interval, beat, time."""
    return bool(_ANNOTATED_INTERVAL.match(source.head))


def read_annotated_intervals(source: ByteSource) -> list[Timed]:
    """The first row counts from the start of the record, and is no interval."""
    table = parse_table(source.name, whole_text(source))
    table = table.where([row[1:2] != ["[0]"] for row in table.rows])
    times_s = np.array([_elapsed_s(cell) for cell in table.column(4)])
    return timed(table.name, "rr", times_s, to_numbers(table.column(2)), _ELAPSED)


def _elapsed_s(cell: str) -> float:
    """WFDB leaves out the hours until there are any: 59:59.500, then 1:00:00.300."""
    parts = reversed(cell.split(":")[-3:])
    return float(sum(to_number(part) * 60**place for place, part in enumerate(parts)))


def wfdb_header(path: Path) -> Path | None:
    """The header of the WFDB record that `path` is the header or the signals of."""
    header = path.with_suffix(".hea") if path.suffix in (".hea", ".dat") else None
    return header if header and header.is_file() else None


def read_wfdb(header: Path) -> list[Timed]:
    rate_hz, ecg = read_wfdb_ecg(header)
    return timed(str(header), "ecg", np.arange(len(ecg)) / rate_hz, ecg, _ELAPSED)


def read_wfdb_ecg(header: Path) -> tuple[float, Floats]:
    """The rate and the first lead of a record in format 16 or 212, in the converter's steps."""
    try:
        lines = header.read_text("latin-1").splitlines()
        record, *signals = (line.split() for line in lines if line.strip() and line[0] != "#")
        rate_hz = float(record[2].partition("/")[0])
        is_lead = r"(?i)ecg|ekg|(ml)?i{1,3}$|v\d$|av[rlf]$"
        lead = next(each for each in signals if re.match(is_lead, " ".join(each[8:])))
        in_file = [each for each in signals if each[0] == lead[0]]
        steps = _UNPACKERS[lead[1]](np.fromfile(header.with_name(lead[0]), np.uint8))
        if not 0 < rate_hz < 1e6:
            raise ValueError(rate_hz)
    except OSError as error:
        raise InputError(
            f"{error.filename}: cannot be read ({error.strerror}). Keep a WFDB record's .hea and "
            ".dat files together."
        ) from None
    except (ValueError, LookupError, StopIteration):
        raise InputError(
            f"{header}: describes no ECG lead in WFDB's format 16 or 212. Convert it to EDF."
        ) from None
    return rate_hz, steps[in_file.index(lead) :: len(in_file)].astype(np.float64)


def _twelve_bits(data: np.ndarray) -> np.ndarray:
    """Two samples share three bytes: the middle one holds both their top halves."""
    low, middle, other = data[: len(data) // 3 * 3].reshape(-1, 3).T.astype(np.int16)
    steps = np.column_stack([low | (middle & 15) << 8, other | (middle >> 4) << 8]).ravel()
    return np.asarray((steps ^ 2048) - 2048)


def _sixteen_bits(data: np.ndarray) -> np.ndarray:
    return data[: len(data) // 2 * 2].view("<i2")


_UNPACKERS = {"212": _twelve_bits, "16": _sixteen_bits}
