"""Hypnograms in structured files: EDF+ annotations, NSRR and Profusion XML, and JSON."""

import json
import re
from dataclasses import replace
from datetime import datetime, timedelta
from xml.etree import ElementTree

import numpy as np

from dozewood.recordings import edf_files
from dozewood.recordings.formats import ichi14
from dozewood.recordings.labels import scored_table
from dozewood.recordings.labels.hypnogram import EPOCH_S, UNSCORED, Hypnogram
from dozewood.recordings.labels.stages import (
    Coding,
    parse_coding,
    stage_of,
    stages_of,
    unknown_stage,
)
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.sources import ByteSource
from dozewood.recordings.tables.numbers import is_number, to_number
from dozewood.recordings.tables.table import MAX_ROWS, Table
from dozewood_codegen.errors import InputError


def from_edf(source: ByteSource, coding: Coding | None) -> Hypnogram:
    """The annotations that name a stage."""
    with edf_files.parsing(source.name):
        edf = edf_files.open_edf(source)
        notes = edf.annotations
        fraction = timedelta(microseconds=edf.starttime.microsecond)
    texts = [note.text.split("@@")[0].strip() for note in notes]
    stages = stages_of(texts, coding)
    staged = [(n, s) for n, t, s in zip(notes, texts, stages, strict=True) if t and s is not None]
    # Without a length, "Movement" or "Artefact" marks a moment and not an epoch.
    staged = [(n, s) for n, s in staged if s != UNSCORED or (n.duration or 0) >= EPOCH_S]
    if not staged and (codes := list(filter(is_number, texts))):
        raise InputError(f"{source.name}: {unknown_stage(codes[0], coding)}")
    onsets = np.array([note.onset for note, _ in staged], np.float64)
    stages_found = [stage for _, stage in staged]
    stated = np.array([note.duration or np.nan for note, _ in staged], np.float64)
    durations = np.where(np.isnan(stated), scored_table.implied_durations(onsets), stated)
    hypnogram = Hypnogram.from_events(source.name, onsets, durations, stages_found)
    start, has_date = edf_files.start_of(source.head)
    if start and has_date:
        return replace(hypnogram, start=start + fraction)
    midnight = datetime(1985, 1, 1)
    if start is None or start == midnight:
        return hypnogram
    since_midnight_s = (start + fraction - midnight).total_seconds()
    return replace(hypnogram.shifted(since_midnight_s), time_of_day=True)


def from_xml(name: str, content: str, coding: Coding | None) -> Hypnogram:
    """NSRR's scored events, or Profusion's list, whose format fixes its codes."""
    if "<!ENTITY" in content:
        raise InputError(f"{name}: declares XML entities, as no hypnogram does. Export it again.")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", content))
    except ElementTree.ParseError as error:
        raise InputError(f"{name}: is damaged XML ({error}). Export it again.") from error
    listed = [(stage.text or "").strip() for stage in root.iterfind(".//SleepStages/SleepStage")]
    if listed:
        epoch_s = to_number((root.findtext("EpochLength") or str(EPOCH_S)).strip())
        stages = [_known(name, label, coding or parse_coding("rk")) for label in listed]
        onsets = np.arange(len(stages)) * epoch_s
        return Hypnogram.from_events(name, onsets, np.full(len(stages), epoch_s), stages)

    staged = []
    for event in root.iter("ScoredEvent"):
        concept = (event.findtext("EventConcept") or "").strip().removeprefix("SDO:")
        kind = event.findtext("EventType") or ""
        if kind.startswith("Stages") or (not kind and stage_of(concept, coding)):
            times = (
                to_number((event.findtext(tag) or "").strip()) for tag in ("Start", "Duration")
            )
            staged.append((*times, _known(name, concept, coding)))
    starts, lengths, names = zip(*staged, strict=True) if staged else ((), (), ())
    return Hypnogram.from_events(name, starts, lengths, names)


def from_npy(source: ByteSource, coding: Coding | None) -> Hypnogram:
    """An ICHI14 night's own labels, or an array with a stage for each epoch."""
    array = ichi14.map_array(source)
    if array.dtype.names:
        hypnogram = ichi14.to_hypnogram(source.name, ichi14.load_rows(source))
        return replace(hypnogram, name=source.name)
    if array.ndim != 1 or len(array) > MAX_ROWS:
        raise InputError(f"{source.name}: is no list of stages. Save one stage for each epoch.")
    stages = [_known(source.name, str(label), coding) for label in array.tolist()]
    onsets = np.arange(len(stages)) * EPOCH_S
    return Hypnogram.from_events(source.name, onsets, np.full(len(stages), EPOCH_S), stages)


def is_json(content: str) -> bool:
    """Whether text is JSON, and not a table whose first cell is in brackets."""
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*(["\[\]{\d-]|null))', content[:1000]))


def from_json(
    name: str, content: str, coding: Coding | None, options: ReadOptions, near: datetime | None
) -> Hypnogram:
    """A list of stages or of rows, alone or as the one list in an object."""
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: is damaged JSON ({error}). Export it again.") from error
    titles = []
    if isinstance(document, dict):
        titles = [[f"# {k}: {v}"] for k, v in document.items() if isinstance(v, str | int | float)]
        lists = {key: value for key, value in document.items() if isinstance(value, list)}
        document = [
            dict(zip(lists, row, strict=False)) for row in zip(*lists.values(), strict=False)
        ]
        if len(lists) == 1:
            [document] = lists.values()
    if not document:
        raise InputError(f"{name}: holds no list of stages. Export the scored hypnogram.")
    if all(isinstance(item, dict) for item in document):
        keys = list(document[0])[:100]
        document = [keys, *([item.get(key) for key in keys] for item in document)]
    items = (item if isinstance(item, list) else [item] for item in document)
    rows = [["?" if cell in (None, "") else str(cell).strip() for cell in row] for row in items]
    lines = [0] * len(titles) + list(range(1, len(rows) + 1))
    table = Table(name, titles + [row or ["?"] for row in rows], lines)
    return scored_table.from_table(table, coding, options, near)


def _known(name: str, label: str, coding: Coding | None) -> str:
    stage = stage_of(label, coding)
    if stage is None:
        raise InputError(f"{name}: {unknown_stage(label, coding)}")
    return stage
