"""One night's features and stages, computed once for each content of its files."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dozewood import caching
from dozewood.features.feed import make_feed
from dozewood.features.needs import check_sensed
from dozewood.features.table import FeatureTable, compute_features
from dozewood.recordings import Night, ReadOptions, align_labels, read_dataset
from dozewood.recordings.series.gathering import files_of
from dozewood.recordings.series.synchronising import align_inputs
from dozewood.training import nonwear
from dozewood_codegen.errors import InputError, recorded_warnings, warn
from dozewood_codegen.features import look_up, needs_of

Labelled = tuple[FeatureTable, NDArray[np.str_]]


def _files_of(night: Night) -> list[Path]:
    files = [each for each in getattr(night.load, "args", ()) if isinstance(each, Path)]
    if files:
        files += filter(Path.is_file, files_of(night.recording))
    return list(dict.fromkeys(files))


def dataset_files(dataset: Path, options: ReadOptions | None) -> Iterator[Path]:
    """What no output may replace. The data set is listed only if they are asked for."""
    yield from (dataset, dataset / "manifest.csv")
    with recorded_warnings():  # these are shown when it is read in earnest
        nights = read_dataset(dataset, options)
    for night in nights:
        yield from _files_of(night)


def night_key(night: Night, *settings: object) -> str | None:
    """For caching what is computed from a night. None for a night that is not read from files."""
    if not (files := _files_of(night)):
        return None
    arguments = getattr(night.load, "args", ())
    return caching.content_key(files, night.name, arguments, files, *settings)


@dataclass(frozen=True)
class Preparation:
    """Call it with a night."""

    features: tuple[str, ...]
    with_nonwear: bool = False
    calibrate: bool = True
    align: bool = False

    def __call__(self, night: Night) -> Labelled:
        key = night_key(night, self)
        arrays = caching.recall("features", key)
        if arrays is None:
            with recorded_warnings() as messages:
                table, stages = self._compute(night)
            arrays = {field.name: np.asarray(getattr(table, field.name)) for field in fields(table)}
            arrays |= {"stages": stages, "warnings": np.array(messages, str)}
            caching.keep("features", key, arrays)
        for message in arrays.pop("warnings").tolist():
            warn(message)
        stages, names = arrays.pop("stages"), tuple(arrays.pop("names").tolist())
        return FeatureTable(names, **arrays), stages

    def _compute(self, night: Night) -> Labelled:
        recording, hypnogram = night.load()
        if self.align:
            if needs_of(look_up(self.features)).inputs:
                recording = align_inputs(recording)
            alignment = align_labels(recording, hypnogram)
            hypnogram = alignment.hypnogram
            warn(f"{night.name}: moved the labels by {alignment.offset_s:+.0f} s to fit movement")
        table = compute_features(make_feed(recording, self.calibrate), self.features)
        check_sensed(recording.name, table)
        stages = hypnogram.epoch_stages(len(table.is_gap))
        if not np.any((stages != "") & ~table.is_gap):
            raise InputError(
                f"{recording.name}: no epoch has both data and a scored label. "
                "Check that the hypnogram lines up with the recording."
            )
        if self.with_nonwear and recording.sample_count:
            stages = nonwear.label_unscored(recording, stages)
        return table, np.where(table.is_gap, "", stages)
