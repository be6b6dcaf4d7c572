"""Three signals of an EDF, EDF+ or BDF file, which may hold a whole polysomnogram."""

import re
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import numpy as np

from dozewood.recordings import edf_files
from dozewood.recordings.grids import axes
from dozewood.recordings.options import ReadOptions, named_units_per_g
from dozewood.recordings.recording import CHUNK_SAMPLES, Floats
from dozewood.recordings.sources import ByteSource
from dozewood.recordings.tables.stamps import SECOND_US, UNIX_EPOCH
from dozewood.recordings.timeline import Block, Clock, Header, Samples
from dozewood_codegen.errors import InputError

_CELSIUS = ("degc", "c", "°c", "oc", "celsius", "deg c", "degreec")


def read(source: ByteSource, options: ReadOptions) -> Samples | None:
    """The records of an interrupted (EDF+D) file go by their own times."""
    if not edf_files.is_edf(source.head):
        return None
    with edf_files.parsing(source.name):
        edf = edf_files.open_edf(source)
        xyz = _axes(source.name, edf.signals, options)
        units_per_g = named_units_per_g(xyz[0].physical_dimension)
        limit = min(min(-min(s.physical_range), max(s.physical_range)) for s in xyz)
        range_g = limit / (options.units_per_g() or units_per_g or np.inf)
        start, _ = edf_files.start_of(source.head)
        header = Header(
            "EDF",
            Clock("device" if start else "elapsed"),
            rate_hz=float(xyz[0].sampling_frequency),
            units_per_g=units_per_g,
            range_g=round(range_g, 3) if 1.2 < range_g <= 16.5 else None,
        )
        start_us = (start - UNIX_EPOCH) / timedelta(microseconds=1) if start else 0.0
        stamps_us = start_us + _record_onsets_s(source, edf) * SECOND_US
    return Samples(header, _blocks(source.name, edf, xyz, stamps_us))


def _axes(name: str, signals: Any, options: ReadOptions) -> list[Any]:
    labels = [signal.label for signal in signals]
    if not labels:
        raise InputError(
            f"{name}: holds annotations only, as a hypnogram does. Give the recording."
        )
    if chosen := options.column_names():
        indices = [axes.chosen_index(name, labels, choice) for choice in chosen[-3:]]
    else:
        # Frank's ECG leads are named X, Y and Z as well, but measure volts.
        named = ["" if s.physical_dimension.endswith("V") else s.label for s in signals]
        by_unit = [i for i, s in enumerate(signals) if named_units_per_g(s.physical_dimension)]
        letters = sorted((found[1], i) for i in by_unit if (found := axes.axis_of(labels[i])))
        if [axis for axis, _ in letters] == ["x", "y", "z"]:
            indices = [index for _, index in letters]
        else:
            indices = axes.named_axes(name, named) or by_unit
    if len(indices) != 3:
        raise InputError(
            f"{name}: has no three signals of acceleration among its {len(labels)} "
            f"({', '.join(labels[:12])}). Give the recording, or name "
            "the signals with --columns."
        )
    xyz = [signals[index] for index in indices]
    if len({(s.samples_per_data_record, s.physical_dimension) for s in xyz}) > 1:
        raise InputError(f"{name}: its axes differ in rate or unit. Choose others with --columns.")
    if any(s.digital_min == s.digital_max or s.physical_min == s.physical_max for s in xyz):
        raise InputError(f"{name}: its header gives an axis no range. Export it again.")
    return xyz


def _record_onsets_s(source: ByteSource, edf: Any) -> Floats:
    even = np.arange(edf.num_data_records) * edf.data_record_duration
    if not edf.reserved.startswith(("EDF+D", "BDF+D")):
        return np.asarray(even + edf.starttime.microsecond / SECOND_US)
    # edfio does not offer these times: each record's first annotation begins with its own.
    count = int(source.head[252:256])
    header = source.first(256 * (count + 1))[256:]
    labels = [header[16 * index : 16 * index + 16] for index in range(count)]
    sizes = np.frombuffer(header, "S8", count, 216 * count).astype(int)
    edges = np.append(0, np.cumsum(sizes)) * (3 if source.head[0] == 0xFF else 2)
    first = next(i for i, label in enumerate(labels) if label[1:].startswith(b"DF Annotations"))
    rows = np.memmap(source.path(), np.uint8, "r", 256 * (count + 1), (len(even), int(edges[-1])))
    texts = (bytes(row) for row in rows[:, edges[first] : edges[first + 1]][:, :40])
    onsets = (re.match(rb"[+-]\d+(\.\d+)?(?=\x14)", text) for text in texts)
    return np.array([float(onset[0]) if onset else np.nan for onset in onsets])


def _blocks(name: str, edf: Any, xyz: list[Any], records_us: Floats) -> Iterator[Block]:
    with edf_files.parsing(name):
        each, record_s = xyz[0].samples_per_data_record, edf.data_record_duration
        in_celsius = [s for s in edf.signals if s.physical_dimension.lower() in _CELSIUS]
        warmth = next((s for s in in_celsius if "temp" in s.label.lower()), None)
        step = max(1, CHUNK_SAMPLES // each)
    for first in range(0, len(records_us), step):
        with edf_files.parsing(name):
            starts_us = records_us[first : first + step]
            span_s = first * record_s, (first + len(starts_us)) * record_s
            values = np.column_stack([signal.get_data_slice(*span_s) for signal in xyz])
            stamps_us = (starts_us[:, None] + np.arange(each) * record_s / each * SECOND_US).ravel()
            degrees = None if warmth is None else warmth.get_data_slice(*span_s)
            if degrees is not None:
                degrees = degrees[np.arange(len(values)) * len(degrees) // len(values)]
        yield Block(stamps_us, values, degrees)
