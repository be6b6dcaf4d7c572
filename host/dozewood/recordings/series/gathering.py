"""Gather a recording's further inputs from its own file, and from its companions beside it."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

from dozewood.recordings import edf_files
from dozewood.recordings.formats import edf, geneactiv
from dozewood.recordings.labels.hypnogram import EPOCH_S
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.recording import Recording, Series, without_samples_error
from dozewood.recordings.series import devices, tables
from dozewood.recordings.series.timed import Timed, overlaps
from dozewood.recordings.sources import ByteSource, open_source
from dozewood.recordings.tables.text import TextFile, is_text
from dozewood_codegen.errors import InputError, recorded_warnings, warn

_ENDING = re.compile(
    r"(.+?)(?:[_.-](rr|ibi|hr|heart_?rate|counts|ecg|(?:proximal|distal)(?:_temp|_temperature)?"
    r"|temp|temperature|acc))?(?:\.\w+)?(?:\.gz|\.bz2|\.xz)?",
    re.IGNORECASE | re.DOTALL,
)

Named = Mapping[str, Path]
"""Files that the user has named, by the input that each holds."""


def companions(path: Path) -> list[Path]:
    """The files beside `path` that are read with it, such as night_hr.csv for night.csv."""
    stem = _parts(path)[0]
    is_empatica = path.name.lower() == "acc.csv"
    try:
        return sorted(
            each
            for each in path.parent.iterdir()
            if each.name != path.name
            and each.suffix != ".dat"  # its header stands for it
            and (
                (each.name.startswith(stem) and _parts(each)[0] == stem and _parts(each)[1])
                or (is_empatica and each.name.lower() in devices.EMPATICA_FILES)
            )
            and each.is_file()
        )
    except OSError:
        return []


def files_of(path: Path) -> list[Path]:
    """Every file that reading `path` may open: no output may replace one, and a cache sees all."""
    files = [path, *companions(path)]
    headers = filter(None, map(devices.wfdb_header, files))
    records = (file for header in headers for file in (header, header.with_suffix(".dat")))
    return list(dict.fromkeys([*files, *filter(Path.is_file, records)]))


def with_series(
    recording: Recording, path: Path, source: ByteSource, options: ReadOptions, named: Named
) -> Recording:
    """A recording of raw acceleration, which reads its further inputs if they are ever needed."""
    return replace(
        recording, series=_Later(partial(_beside, recording, path, source, options, named))
    )


def read_without_samples(
    path: Path, source: ByteSource, options: ReadOptions, named: Named
) -> Recording | None:
    """A recording of further inputs alone. None for a file that should hold raw acceleration."""
    if options.columns or (own := _of_series(path, source, options, _parts(path)[1])) is None:
        return None
    found = own + _of_others(path, options, named)
    if not own:
        raise InputError(f"{source.name}: holds no sound reading. Check its units and columns.")
    dated = [each for each in found if each.clock.kind == own[0].clock.kind]
    first = min(dated, key=lambda each: each.series.times_s[0])
    start = first.start(options.zone())
    # Elapsed seconds are a clock that labels share, so epochs keep to its multiples of 30 s.
    first_time_s = 0.0 if start else float(first.series.times_s[0] // EPOCH_S * EPOCH_S)
    series = {each.name: each.placed(start, first_time_s, options.zone()) for each in found}
    recording = Recording.from_series(series, name=source.name, start=start)
    return replace(recording, first_time_s=first_time_s)


def refuse_series(path: Path, source: ByteSource, options: ReadOptions) -> None:
    """Say what a file holds in place of raw acceleration, if that is further inputs."""
    try:
        with recorded_warnings():
            found = _of_series(path, source, options, _parts(path)[1])
    except InputError:
        return
    if found and not options.columns:
        raise without_samples_error(source.name, (each.name for each in found))


class _Later(Mapping[str, Series]):
    def __init__(self, load: Callable[[], dict[str, Series]]) -> None:
        self._load = load

    @cached_property
    def _series(self) -> dict[str, Series]:
        return self._load()

    def __getitem__(self, name: str) -> Series:
        return self._series[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._series)

    def __len__(self) -> int:
        return len(self._series)


def _parts(path: Path) -> tuple[str, str | None]:
    """A name without its ending, and the input that the ending names."""
    found = _ENDING.fullmatch(path.name)
    if found is None:
        return path.name, None
    return found[1], found[2] if found[2] and found[2].lower() != "acc" else None


def _beside(
    recording: Recording, path: Path, source: ByteSource, options: ReadOptions, named: Named
) -> dict[str, Series]:
    own: list[Timed] = []
    if recording.file_format == "Empatica E4":
        own = devices.read_empatica(source.members)
    elif edf_files.is_edf(source.head):
        own = devices.read_edf(source)
    elif not source.members and _is_table(source):
        own = tables.read_further_columns(TextFile.sniff(source), options, recording.sample_rate_hz)
    series = {}
    for each in own + _of_others(path, options, named):
        placed = each.placed(recording.start, recording.first_time_s, options.zone())
        if overlaps(placed, recording):
            series[each.name] = placed
        else:
            warn(f"{each.file}: its readings lie outside {recording.name}. Check both clocks.")
    return series


def _of_others(path: Path, options: ReadOptions, named: Named) -> list[Timed]:
    """Later ones take the place of earlier ones, so those that the user named come last."""
    beside = companions(path)
    if path.name.lower() == "acc.csv":
        found = devices.read_empatica({each.name.lower(): open_source(each) for each in beside})
        beside = [each for each in beside if each.name.lower() not in devices.EMPATICA_FILES]
    else:
        found = []
    for title, file in [*((_parts(each)[1], each) for each in beside), *named.items()]:
        own = _of_series(file, open_source(file), options, title, with_samples=True)
        if own is None:
            raise InputError(
                f"{file}: is read with {path.name}, but is no table of {title}. Give it the "
                f"columns time,{title}, or rename it."
            )
        found += own
    return found


def _of_series(
    path: Path,
    source: ByteSource,
    options: ReadOptions,
    title: str | None,
    with_samples: bool = False,
) -> list[Timed] | None:
    """None if it is no file of further inputs. `with_samples` admits an EDF with axes too."""
    if header := devices.wfdb_header(path):
        return devices.read_wfdb(header)
    if edf_files.is_edf(source.head):
        if not with_samples and _has_axes(source, options):
            return None
        return devices.read_edf(source) or None
    if source.is_folder or not source.head.strip() or not _is_table(source):
        return None
    if devices.has_annotated_intervals(source):
        return devices.read_annotated_intervals(source)
    if tables.is_of_series(TextFile.sniff(source), title):
        return tables.read_series_table(source, options, title)
    return None


def _is_table(source: ByteSource) -> bool:
    return is_text(source.head) and not geneactiv.is_bin(source.head)


def _has_axes(source: ByteSource, options: ReadOptions) -> bool:
    try:
        return edf.read(source, options) is not None
    except InputError:
        return False
