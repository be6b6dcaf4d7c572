"""Newcastle: `acc/` has a GENEActiv file for each wrist, and `psg/` a RemLogic export for each."""

import re
from datetime import timedelta
from functools import partial
from pathlib import Path

from dozewood.recordings.datasets.manifest import load_pair
from dozewood.recordings.datasets.night import Night, Source
from dozewood.recordings.formats import geneactiv
from dozewood.recordings.labels.reader import read_hypnogram
from dozewood.recordings.options import ReadOptions
from dozewood.recordings.tables import read_table
from dozewood_codegen.errors import warn

SOURCE = Source(
    "van Hees, Charman and Anderson, Newcastle polysomnography and accelerometer data, "
    "doi:10.5281/zenodo.1160410",
    (
        "Newcastle's people are sleep-clinic patients, each for one night in the lab.",
        "Newcastle's sensors were not synchronised with the lab's clock.",
    ),
)
GROUPS = {"0": "healthy", "1": "sleep disorder"}
_OPTIONS = ReadOptions(day_first=True)


def nights(folder: Path, options: ReadOptions) -> list[Night]:
    """Each wrist is a night, and both belong to one person."""
    scores = dict(_numbered(folder / "psg", ".txt"))
    recordings = _numbered(folder / "acc", ".bin")
    groups = _groups(folder / "participants_info.csv") if scores else {}
    found = []
    for number, file in recordings if scores else []:
        if number not in scores or not _overlap(file, scores[number]):
            warn(f"{file}: has no scored night within its own dates, and is left out.")
            continue
        subject = f"mecsleep{number:02}"
        wrist = re.search("left|right", file.name.lower())
        name = f"{subject}_{wrist[0]}" if wrist else file.stem
        load = partial(load_pair, file, scores[number], _OPTIONS)
        found.append(Night(name, subject, groups.get(number), load, SOURCE, file, _OPTIONS))
    return found


def _numbered(folder: Path, suffix: str) -> list[tuple[int, Path]]:
    files = sorted(file for file in folder.glob("*") if file.suffix.lower() == suffix)
    matches = ((re.match(r"mecsleep(\d+)", file.name.lower()), file) for file in files)
    return [(int(match[1]), file) for match, file in matches if match]


def _groups(path: Path) -> dict[int, str | None]:
    if not path.is_file():
        return {}
    table = read_table(path).below(0)
    columns = table.find("^disorder")
    rows = zip(table.column(0), table.column(columns[0]), strict=True) if columns else ()
    return {int(number): GROUPS.get(flag) for number, flag in rows if number.isdecimal()}


def _overlap(recording: Path, scores: Path) -> bool:
    """One person's files are dated a day apart, which must not stop the whole data set."""
    span = geneactiv.first_and_last_page(recording)
    labels = read_hypnogram(scores, _OPTIONS)
    if span is None or labels.start is None:
        return True
    first, last = (
        labels.start + timedelta(seconds=float(seconds))
        for seconds in (labels.onsets_s[0], labels.ends_s()[-1])
    )
    days = [timedelta(days=0), *([timedelta(days=1)] if first.hour < 12 else [])]
    return any(first + day < span[1] and last + day > span[0] for day in days)
