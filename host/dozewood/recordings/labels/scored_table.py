"""Hypnograms as text: plain lists, timestamped tables, and Noxturnal's and RemLogic's exports."""

import re
from collections import Counter
from dataclasses import replace
from datetime import datetime, time

import numpy as np

from dozewood.recordings.labels import diary
from dozewood.recordings.labels.hypnogram import EPOCH_S, UNSCORED, Hypnogram
from dozewood.recordings.labels.label_times import LabelTimes, read_times
from dozewood.recordings.labels.stages import Coding, stage_of, stages_of, unknown_stage
from dozewood.recordings.labels.titles import with_titles
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.recording import Floats
from dozewood.recordings.tables import stamps
from dozewood.recordings.tables.numbers import is_number
from dozewood.recordings.tables.table import Table, fold
from dozewood_codegen.errors import InputError

_STAGE = (
    r"^(sleep ?|psg |scored |schlaf)?(stages?|staging|stade|stadium|stadio|state|labels?|scores?"
    r"|scoring|hypno|hypnogramm?e?|phase|class)( (name|code|label))?$|^(psg|sleep wake)$"
)
_EVENT = r"^(events?|evenement|ereignis|evento|annotations?|description|type)( (name|type))?$"
_LEAST_HIDDEN_EPOCHS = 3


def from_table(
    table: Table, coding: Coding | None, options: ReadOptions, near: datetime | None
) -> Hypnogram:
    """Find the stages, then the times. A table of nights in bed is read as a diary."""
    top = list(zip(table.lines[:200], table.rows, strict=False))
    whole = table = table.where([not row[0].startswith("#") for row in table.rows])
    if len(table.rows) == 1:
        table = _upright(table, coding)
    table = _body(table, coding)
    column, among_events = _stage_column(table, coding)
    if (column is None or among_events) and diary.is_diary(whole):
        return diary.to_hypnogram(whole.name, diary.from_table(whole, options, near))
    if column is None:
        raise InputError(
            f"{table.name}: has no column of sleep stages. Name one column stage, or check "
            "that this is the hypnogram."
        )
    labels = table.column(column)
    stages = stages_of(labels, coding)
    is_stage = [bool(stage) for stage in stages]
    if among_events and any(is_stage):
        _check_other_events(table, column, is_stage, coding)
        table, stages = table.where(is_stage), [stage for stage in stages if stage]
    elif None in stages:
        row = stages.index(None)
        raise table.error(row, unknown_stage(labels[row], coding))
    times = read_times(table, column, options, near)
    titles = [" ".join(row) for line, row in top if line < min(table.lines[:1], default=0)]
    times = with_titles(table.name, times, titles, options, near)
    if times.time_of_day:
        times = replace(times, start=_stated_date(whole, table.lines[0], options, near))
    return _timed(table.name, times, [stage or UNSCORED for stage in stages])


def implied_durations(onsets_s: Floats) -> Floats:
    """Up to the next label. Where labels come every epoch, a longer wait is left unscored."""
    order = np.argsort(onsets_s, kind="stable")
    steps = np.diff(onsets_s[order])
    usual = float(np.median(steps)) if len(steps) else EPOCH_S
    by_epoch = 0 < usual <= 2 * EPOCH_S and len(steps) > 0 and np.mean(abs(steps - usual) < 1) > 0.7
    lengths = np.where(steps > 1.5 * usual, usual, steps) if by_epoch else steps
    durations = np.full(len(onsets_s), usual if by_epoch else EPOCH_S)
    durations[order[:-1]] = lengths
    return durations


def _upright(table: Table, coding: Coding | None) -> Table:
    """A list on one line, as a column. Spaces part it if most of its words are stages."""
    labels = [cell for cell in table.rows[0] if cell]
    if len(labels) == 1 and stage_of(labels[0], coding) is None:
        words = labels[0].split()
        known = [stage is not None for stage in stages_of(words, coding)]
        if sum(known) > 0.8 * len(words):
            labels = words
    return Table(table.name, [[label] for label in labels], table.lines * len(labels))


def _stated_date(
    table: Table, first_line: int, options: ReadOptions, near: datetime | None
) -> datetime | None:
    """The midnight before the recording began, where a title row gives it as RemLogic's does."""
    titles = table.where([line < first_line for line in table.lines])
    for row in titles.rows:
        found = re.match(r"(recording|study|start) ?(date|time)\W+(\S+)", " ".join(row), re.I)
        if found and (spelled := stamps.spelling(found[3])) and spelled.has_date:
            texts = [stamps.as_texts([found[3]])]
            day_first = stamps.settle_day_first(table.name, texts, options.day_first, near)
            moment = stamps.parse_moment(found[3], day_first)
            return moment and datetime.combine(moment, time())
    return None


def _timed(name: str, times: LabelTimes, stages: list[str]) -> Hypnogram:
    durations = implied_durations(times.onsets_s)
    if times.durations_s is not None:
        durations = np.where(times.durations_s > 0, times.durations_s, durations)
    hypnogram = Hypnogram.from_events(name, times.onsets_s, durations, stages)
    shared = np.diff(hypnogram.onsets_s) == 0
    if (shared & (hypnogram.stages[1:] != hypnogram.stages[:-1])).sum() > len(stages) / 20 + 1:
        raise InputError(
            f"{name}: gives different stages for the same times, as a table of several people "
            "or scorers would. Save one night to a file."
        )
    return replace(
        hypnogram, start=times.start, time_of_day=times.time_of_day, elapsed=times.elapsed
    )


def _body(table: Table, coding: Coding | None) -> Table:
    """The rows below the header, or without one, those from the first that holds a stage."""
    filled = [sum(map(bool, row)) for row in table.rows[:2000]]
    usual = Counter(filled[len(filled) // 2 :]).most_common(1)[0][0] if filled else 0
    for index, row in enumerate(table.rows[:200]):
        named = any(re.search(f"{_STAGE}|{_EVENT}", fold(cell)) for cell in row)
        is_data = any(is_number(c) or stamps.spelling(c) or "?" in c for c in row)
        if named and not is_data and filled[index] >= min(usual - 1, 2):
            return table.below(index)
    for index, row in enumerate(table.rows[:200]):
        holds_stage = any(stage_of(cell, coding) is not None or is_number(cell) for cell in row)
        if holds_stage and filled[index] >= usual and not row[0].endswith(":"):
            above = table.rows[index - 1] if index else []
            if len(above) >= usual and not any(map(stamps.spelling, above)):
                return table.below(index - 1)
            return Table(table.name, table.rows[index:], table.lines[index:])
    return table


def _stage_column(table: Table, coding: Coding | None) -> tuple[int | None, bool]:
    """The column of stages, and whether other events share it."""

    def staged(column: int) -> int:
        return sum(map(bool, stages_of(table.column(column)[:5000], coding)))

    events = [column for column in table.find(_EVENT) if staged(column)]
    named = table.find(_STAGE)
    # RemLogic repeats the current stage beside every other event, so its events come first.
    if events and (not named or staged(events[0]) > staged(named[0]) / 4):
        return events[0], True
    if named:
        return named[0], False
    columns = range(min(table.width, 50))
    spelled = [c for c in columns if not table.is_numeric(c) and staged(c)]
    # Where spaces part the cells, "Sleep stage W" is three of them, and the first is no stage.
    spelled = [c for c in spelled if set(map(str.lower, table.column(c + 1)[:50])) != {"stage"}]
    if spelled:
        best = max(spelled, key=staged)
        return best, any(map(table.spelling, columns)) and staged(best) < len(table.rows)
    codes = [c for c in columns if table.is_numeric(c) and len(set(table.column(c))) <= 12]
    codes = [c for c in codes if c not in table.find("dur|epoch|time|onset|start")]
    if len(codes) > 1 and table.names:
        return None, False
    return (codes[-1] if codes else None), False


def _check_other_events(
    table: Table, column: int, is_stage: list[bool], coding: Coding | None
) -> None:
    """Refuse an unknown event that stands in for epochs, as a stage in another language would."""
    lengths = table.find("^d(ur|auer)")
    times = [c for c in range(table.width) if (s := table.spelling(c)) and s.has_time]
    if not lengths or not (times := times or table.find("onset|start|time")):
        return
    rows = list(zip(*map(table.column, (times[0], column, lengths[0])), is_stage, strict=True))
    scored = {onset for onset, _, _, staged in rows if staged}
    hidden = Counter(
        label
        for onset, label, length, _ in rows
        if re.fullmatch(r"30([.,]0*)?", length)
        and onset not in scored
        and stage_of(label, coding) is None
    )
    for label, count in hidden.most_common(1):
        every = sum(other == label for _, other, _, _ in rows)
        if count >= max(_LEAST_HIDDEN_EPOCHS, 0.9 * every):
            row = table.column(column).index(label)
            raise table.error(row, unknown_stage(label, coding))
