"""Every file that a real device or lab wrote, against its manifest's expected values."""

import csv
import json
from collections import Counter
from datetime import datetime

import actfast
import numpy as np
import pytest

from dozewood.recordings import read, read_diary, read_hypnogram
from dozewood_codegen.errors import InputError
from host.recordings.device_files import samples_of

pytestmark = pytest.mark.filterwarnings("ignore")

RECORDINGS = [
    "actigraph_gt3x",
    "actilife_csv",
    "activpal",
    "axivity_csv",
    "axivity_cwa",
    "edf_accel",
    "empatica_e4",
    "geneactiv_bin",
    "geneactiv_csv",
    "generic_csv",
    "not_raw",
    "other_bin",
]
HYPNOGRAMS = ["hypnogram_edf", "hypnogram_text"]
TO_G = {
    "g": lambda value: value,
    "mg": lambda value: value / 1000,
    "8-bit counts": lambda value: (value - 127) / 64,
    "counts (1/64 g)": lambda value: value / 64,
}
REASONS = {"not_raw": "activity counts", "other_bin": "Parmay", "axivity_csv": "no gravity"}
STAGES = {
    "wake": ("Sleep stage W", "0", "W", "Éveil"),
    "n1": ("Sleep stage 1", "1", "N1"),
    "n2": ("Sleep stage 2", "2", "N2"),
    "n3": ("Sleep stage 3", "Sleep stage 4", "3", "N3"),
    "rem": ("Sleep stage R", "4", "REM"),
}


@pytest.fixture(scope="module")
def listed(shared):
    """A function from a folder's name to its rows of the manifest, each with its file."""
    with (shared / "formats" / "MANIFEST.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert {row["path"].split("/")[0] for row in rows} == {*RECORDINGS, *HYPNOGRAMS, "sleep_diary"}
    return lambda folder: [
        (row, shared / "formats" / row["path"]) for row in rows if row["path"].startswith(folder)
    ]


@pytest.mark.parametrize("folder", RECORDINGS)
def test_a_recording_is_read_to_its_expected_values_or_refused_for_its_reason(listed, cli, folder):
    for row, path in listed(folder):
        code, out, err = cli("inspect", path, "--json")
        if row["expect"].startswith("refuse"):
            assert (code, out) == (2, "")
            assert REASONS[folder] in err
            assert err.count("\n") == 1
            continue
        facts, to_g = json.loads(out), TO_G[row["unit"]]
        count = int(row["sample_count"])
        padding = 25_200 if "zero rows" in row["expect"] else 0
        mean = to_g(np.array(row["mean_xyz"].split(), float)) * count / (count - padding)
        assert facts["samples"] == count - padding
        assert facts["sample_rate_hz"] == float(row["sample_rate_hz"])
        assert facts["mean_g"] == pytest.approx(mean, abs=2e-6)
        start = datetime.fromisoformat(facts["start"]).replace(tzinfo=None)
        assert start == datetime.fromisoformat(row["start_time"])

        recording = read(path, needs_samples=False)
        assert all(len(series.times_s) for series in recording.series.values())
        times, values = samples_of(recording)
        first = to_g(np.array(row["first_sample"].split(), float))
        assert values[0] == pytest.approx(first, abs=1e-6)
        filled = [c.filled if c.filled is not None else c.times_s < 0 for c in recording.chunks()]
        last_s = times[~np.concatenate(filled)][-1]
        assert last_s == pytest.approx(2158.99 if padding else float(row["span_s"]), abs=0.01)


@pytest.mark.parametrize("folder", HYPNOGRAMS)
def test_a_hypnogram_has_its_expected_stages_and_start(listed, folder):
    for row, path in listed(folder):
        if row["expect"].startswith("optional"):
            with pytest.raises(InputError, match="no column of sleep stages"):
                read_hypnogram(path)
            continue
        hypnogram = read_hypnogram(path, coding="dreem" if path.suffix == ".json" else None)
        found = Counter(hypnogram.epoch_stages(3000).tolist())
        expected = json.loads(row["stage_counts"])
        for stage, spellings in STAGES.items():
            assert found[stage] == sum(expected.get(spelling, 0) for spelling in spellings)
        assert hypnogram.start == (
            (row["start_time"] and datetime.fromisoformat(row["start_time"])) or None
        )


def test_a_diary_is_read_and_a_log_of_several_people_is_refused(listed):
    (_, diary), (_, log) = listed("sleep_diary")
    [night] = read_diary(diary)
    assert (night.start, night.end) == (
        datetime(2018, 11, 24, 21, 35),
        datetime(2018, 11, 25, 8, 10),
    )
    with pytest.raises(InputError, match="several people"):
        read_diary(log)


@pytest.mark.parametrize("folder", ["geneactiv_bin", "axivity_cwa"])
def test_every_sample_equals_that_of_actfast_reading_the_whole_file(listed, folder):
    for _, path in listed(folder):
        theirs = actfast.read(path, lenient=True)["timeseries"]
        recording = read(path)
        times, values = samples_of(recording)
        stamps = theirs["high_frequency"]["datetime"]
        assert values == pytest.approx(theirs["high_frequency"]["acceleration"], abs=1e-6)
        assert times == pytest.approx((stamps - stamps[0]) / 1e9, abs=0.02)
        first = next(recording.chunks()).temperature_c[0]
        assert first == pytest.approx(theirs["low_frequency"]["temperature"][0])


@pytest.mark.parametrize(
    ("binary", "export"),
    [
        ("pygt3x_neo.gt3x", "pygt3x_neo.csv"),
        ("readgt3x_TAS1H30182785.gt3x", "readgt3x_TAS1H30182785.csv.gz"),
    ],
)
def test_a_gt3x_file_equals_actilifes_export_with_its_idle_sleep(shared, binary, export):
    times, values = samples_of(read(shared / "formats/actigraph_gt3x" / binary))
    their_times, theirs = samples_of(read(shared / "formats/actilife_csv" / export))
    assert np.isin(times, their_times).all()
    assert abs(theirs[np.searchsorted(their_times, times)] - values).max() <= 0.00051


def test_inspect_shows_no_field_about_the_wearer_or_serial_number(shared, cli):
    private = {
        "geneactiv_csv/pygeneactiv_right_wrist.csv": ["Example", "1900", "11152"],
        "geneactiv_bin/skdh_sample.bin": ["UNC", "1900", "051386"],
        "actigraph_gt3x/spades_MOS_451.gt3x": ["shakertest", "MOS2A"],
    }
    for name, fields in private.items():
        shown = "".join(cli("inspect", shared / "formats" / name, *f).out for f in ([], ["--json"]))
        assert "Calibration" in shown
        assert not [field for field in fields if field in shown]
