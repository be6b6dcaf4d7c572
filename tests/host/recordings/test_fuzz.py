"""Damaged at random, a file is read to something sound or refused with a message."""

import gzip
import io
import json
import os
import random

import numpy as np
import pandas as pd
import pytest

from dozewood.recordings import (
    fit_calibration,
    place_labels,
    read,
    read_dataset,
    read_diary,
    read_hypnogram,
)
from dozewood.recordings.summary import summarise
from dozewood.recordings.tables import read_table
from dozewood_codegen.errors import InputError
from host.recordings import device_files as files
from host.recordings import test_formats as formats
from host.recordings import test_labels as labels

pytestmark = pytest.mark.filterwarnings("ignore::dozewood_codegen.errors.DozewoodWarning")

ROUNDS = int(os.environ.get("DOZEWOOD_FUZZ_ROUNDS", "25"))
VALUES, SECONDS = formats.VALUES[:1200], formats.SECONDS[:1200]
TOKENS = [
    b"",
    b"\n",
    b",",
    b";",
    b'"',
    b"-",
    b"0",
    b"9" * 30,
    b"1e308",
    b"nan",
    b"inf",
    b"\xff\xfe",
]


def damaged(data, seed):
    """Cut, overwritten, shortened or lengthened in a few places, often near the start."""
    chance, data = random.Random(seed), bytearray(data)
    for _ in range(chance.choice([1, 1, 2, 8])):
        at = chance.randrange(min(len(data), chance.choice([64, 2048, len(data)])) + 1)
        size = chance.choice([1, 1, 2, 8, 300])
        new = chance.choice(
            [chance.randbytes(size), chance.choice(TOKENS), data[at : at + size] * 3]
        )
        data[at : at + chance.choice([0, size, len(new), len(new)])] = new
    return bytes(data[: chance.randrange(len(data) + 1)] if chance.random() < 0.15 else data)


def saved(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def with_checksums(data):
    """Damage within a sector is hidden from the checksum, so that it reaches the decoder."""
    words = np.frombuffer(data[1024 : len(data) // 512 * 512], "<u2").reshape(-1, 256).copy()
    words[:, 255] -= words.sum(axis=1, dtype=np.uint16)
    return data[:1024] + words.tobytes()


CSV = files.csv_text(files.iso_times(SECONDS[:200]), VALUES[:200]).encode()
IDLE = files.gt3x_record(3, 12, b"\x08") + files.gt3x_record(3, 20, b"\x09")
LOG = formats.SLEEP_MODE + files.gt3x_seconds(VALUES) + IDLE + files.gt3x_seconds(VALUES, 20)
OLD_INFO = files.gt3x_info() + "Start Date: 637755981000000000\n"
ICHI14 = np.array(
    [(734_633.5 + n / 86_400, 100, 128, 128, 160, 6) for n in range(90)],
    [("t", "f8"), *((name, "u1") for name in ("d", "x", "y", "z", "gt"))],
)
RECORDINGS = {
    "csv": (CSV, bytes),
    "numeric csv": (files.csv_text(files.START_S + SECONDS[:20], VALUES[:20], "").encode(), bytes),
    "gzip": (gzip.compress(CSV, mtime=0), bytes),
    "zip": (files.zipped({"a.csv": CSV}), bytes),
    "actilife": (formats.actilife("M/d/yyyy", "2/1/2024", "0,0.1,1\n" * 50).encode(), bytes),
    "activpal": (
        b"".join(b"%.10f;%d;127;127;191\n" % (45000 + n / 1728e3, n) for n in range(50)),
        bytes,
    ),
    "empatica": (b"1551453301,1551453301,1551453301\n32,32,32\n" + b"-1,65,5\n" * 50, bytes),
    "geneactiv": (files.geneactiv_header() + files.geneactiv_pages(VALUES[:600]), bytes),
    "cwa": (files.CWA_HEADER + files.cwa_sectors(VALUES), bytes),
    "cwa sectors": (files.CWA_HEADER + files.cwa_sectors(VALUES[:240]), with_checksums),
    "gt3x": (formats.gt3x(LOG), bytes),
    "gt3x log": (LOG, formats.gt3x),
    "gt3x info": (
        OLD_INFO.encode(),
        lambda info: files.zipped({"info.txt": info, "activity.bin": CSV}),
    ),
    "edf": (formats.edf_bytes().replace(b"EDF+C", b"EDF+D")[:9000], bytes),
    "parquet": (saved(pd.DataFrame(VALUES[:99], SECONDS[:99], list("xyz")).to_parquet), bytes),
    "ichi14": (saved(lambda file: np.save(file, ICHI14)), bytes),
}
TEXTS = {
    **labels.FROM_THE_FIRST_SAMPLE,
    **labels.BY_THE_CLOCK,
    **{f"diary {index}": text for index, text in enumerate(labels.DIARIES)},
    "manifest": "recording,hypnogram,subject,start\nnight.dat,night.dat,1,2024-01-15 23:00\n",
}


@pytest.mark.parametrize("name", RECORDINGS)
def test_a_damaged_recording_is_sound_or_refused(save, name):
    data, wrap = RECORDINGS[name]
    assert read(save(wrap(data))).sample_count
    for seed in range(ROUNDS):
        try:
            recording = read(save(wrap(damaged(data, seed))))
        except InputError:
            continue
        times, values = files.samples_of(recording)
        assert len(times) == recording.sample_count, seed
        assert times[0] == 0, seed
        assert (np.diff(times) > 0).all(), seed
        assert np.isfinite(values).all(), seed
        assert times[-1] < recording.duration_s < 367 * 86_400, seed
        json.dumps([vars(summarise(recording)), vars(fit_calibration(recording))], allow_nan=False)


@pytest.mark.parametrize("name", TEXTS)
def test_a_damaged_hypnogram_diary_or_manifest_is_sound_or_refused(save, name):
    data = TEXTS[name] if isinstance(TEXTS[name], bytes) else TEXTS[name].encode()
    readers = [
        lambda path: len(place_labels(labels.recording_of(), read_hypnogram(path)).epoch_stages(9)),
        lambda path: all(e.start < e.end for e in read_diary(path, near=files.START)),
        lambda path: read_table(path).rows,
        read_dataset,
    ]
    for seed in range(ROUNDS):
        path = save(damaged(data, seed))
        for reader in readers:
            try:
                result = reader(path)
            except InputError:
                continue
            assert result, seed
