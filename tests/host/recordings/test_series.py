"""Further inputs from columns, companions, manifests, devices and public data sets."""

import re
import zipfile
from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

from dozewood.features.readings import all_series, counts_per_epoch
from dozewood.recordings import ReadOptions, Recording, Series, read, read_dataset
from dozewood.recordings.series.synchronising import align_inputs, find_offset
from dozewood_codegen.errors import DozewoodWarning, InputError
from kit.inputs import heart_beats

NOON = datetime(2024, 3, 5, 12)


def write(path, *lines):
    path.write_text("\n".join(lines) + "\n")
    return path


def bare(path, **options):
    return read(path, ReadOptions(**options), needs_samples=False)


def raw_csv(path, header="", cells=lambda row: "", time=lambda s: f"{100 + s:.2f}"):
    rows = (f"{time(row / 25)},0,0.0{row % 7},1{cells(row)}" for row in range(1500))
    return write(path, f"time,x,y,z{header}", *rows)


def dated(seconds):
    return (NOON + timedelta(seconds=seconds)).isoformat(timespec="milliseconds")


def pairs(series):
    return list(zip(series.times_s.round(3).tolist(), series.values.round(3).tolist(), strict=True))


def test_a_table_may_hold_several_inputs_and_an_empty_or_zero_cell_is_a_dropout(tmp_path):
    rows = [f"{dated(5 * row)};{60 + row};95,0;{row}" for row in range(40)]
    rows[1:3] = f"{dated(5)};;95,0;1", f"{dated(10)};0;95,0;2"
    recording = bare(write(tmp_path / "a.csv", "Time;Heart rate (bpm);Temp (F);Counts", *rows))
    assert (recording.start, recording.sample_count, recording.duration_s) == (NOON, 0, 200)
    assert pairs(recording.series["heart_rate"])[:2] == [(0, 60), (15, 63)]
    assert pairs(recording.series["temperature"])[0] == (0, 35)
    assert pairs(recording.series["counts"])[:2] == [(0, 0), (5, 1)]


@pytest.mark.parametrize("lines", [["rr", "800", "900"], ["0.8", "0.9"], ["RR (ms)", "800", "900"]])
def test_a_list_of_intervals_keeps_its_own_time(tmp_path, lines):
    recording = bare(write(tmp_path / "strap_rr.txt", *lines))
    assert pairs(recording.series["beat_interval"]) == [(0.8, 0.8), (1.7, 0.9)]


@pytest.mark.parametrize(
    "times", [(45_356.5, 45_356.5 + 5 / 86_400), (1_709_640_000, 1_709_640_005)]
)
def test_a_spreadsheet_s_days_and_unix_time_are_dates(tmp_path, times):
    recording = bare(write(tmp_path / "a.csv", "time,hr", *(f"{time!r},60" for time in times)))
    assert recording.start.replace(tzinfo=None) == NOON
    assert pairs(recording.series["heart_rate"]) == [(0, 60), (5, 60)]


def test_actilife_s_counts_are_read_below_their_banner(tmp_path):
    lines = (
        "------------ Data Table File Created By ActiGraph GT3X+ ActiLife v6.13.4 -----------",
        "Epoch Period (hh:mm:ss) 00:01:00",
        "Date, Time, Axis1, Axis2, Axis3, Steps, Lux, Inclinometer Off, Vector Magnitude",
        "3/25/2024,22:00:00,30,40,0,1,0,0,50",
        "3/25/2024,22:01:00,1,1,0,0,0,0,1.41",
    )
    recording = bare(write(tmp_path / "a.csv", *lines))
    assert recording.start == datetime(2024, 3, 25, 22)
    assert pairs(recording.series["counts_2"]) == [(0, 40), (60, 1)]


def test_columns_beside_the_axes_share_their_clock(tmp_path):
    def cells(row):
        return f",{'' if row % 125 else 70},{800 + row // 25},33,35"

    header = ",heart_rate,rr,temperature,proximal_temperature"
    series = all_series(read(raw_csv(tmp_path / "a.csv", header, cells)))
    assert pairs(series["heart_rate"])[:2] == [(0, 70), (5, 70)]
    assert pairs(series["beat_interval"])[:2] == [(0, 0.8), (1, 0.801)]
    assert set(series["temperature"].values) == {33}
    assert set(series["proximal_temperature"].values) == {35}


def test_the_trunk_s_temperature_is_never_taken_for_the_wearable_s(tmp_path):
    recording = read(raw_csv(tmp_path / "a.csv", ",proximal_temperature", lambda _: ",35"))
    assert list(all_series(recording)) == ["proximal_temperature"]


def test_companions_are_found_by_name_and_placed_by_their_own_clock(tmp_path):
    night = raw_csv(tmp_path / "night.csv", time=dated)
    write(
        tmp_path / "night_hr.csv", "time,hr", "2024-03-05T11:00:10Z,61", "2024-03-05T11:00:20Z,62"
    )
    write(tmp_path / "night.proximal.txt", "7 35.5")
    write(tmp_path / "night2_counts.csv", "0,5")
    series = read(night, ReadOptions(timezone="Europe/Oslo")).series
    assert {name: pairs(each) for name, each in series.items()} == {
        "heart_rate": [(10, 61), (20, 62)],
        "proximal_temperature": [(7, 35.5)],
    }


def test_a_bad_companion_troubles_only_those_who_need_it(tmp_path):
    write(tmp_path / "night_hr.csv", "time,hr", f"{dated(0)},61")
    recording = read(raw_csv(tmp_path / "night.csv"))
    assert recording.sample_count == 1500
    with pytest.raises(InputError, match=r"night_hr\.csv: its times are dates"):
        dict(recording.series)


def test_a_companion_from_another_night_is_left_out_with_a_warning(tmp_path):
    write(tmp_path / "night_hr.csv", "time,hr", f"{dated(86_400)},61")
    with pytest.warns(DozewoodWarning, match="Check both clocks"):
        assert not read(raw_csv(tmp_path / "night.csv", time=dated)).series


def test_a_manifest_names_files_of_any_name(tmp_path):
    raw_csv(tmp_path / "a.csv")
    write(tmp_path / "watch.txt", "110 64", "115 65")
    write(tmp_path / "psg.txt", "wake", "n2")
    header = "recording,hypnogram,subject,heart_rate"
    [night] = read_dataset(write(tmp_path / "manifest.csv", header, "a.csv,psg.txt,p,watch.txt"))
    assert pairs(night.load()[0].series["heart_rate"]) == [(10, 64), (15, 65)]
    assert tmp_path / "watch.txt" in night.load.args


@pytest.mark.parametrize("zipped", [True, False])
def test_an_empatica_session_gives_its_beats_heart_rate_and_temperature(tmp_path, zipped):
    start = 1_700_000_000
    files = [
        write(tmp_path / "ACC.csv", f"{start},{start},{start}", "32,32,32", *["0,1,64"] * 1920),
        write(tmp_path / "IBI.csv", f"{start}.000000, IBI", "12.5,0.75", "13.375,0.875"),
        write(tmp_path / "HR.csv", f"{start + 10}.000000", "1.000000", "71.5", "72.0"),
        write(tmp_path / "TEMP.csv", f"{start}.000000", "4.000000", *["32.25"] * 240),
    ]
    with zipfile.ZipFile(tmp_path / "session.zip", "w") as session:
        for file in files:
            session.write(file, file.name)
    series = read(tmp_path / "session.zip" if zipped else files[0]).series
    assert pairs(series["beat_interval"]) == [(12.5, 0.75), (13.375, 0.875)]
    assert pairs(series["heart_rate"]) == [(10, 71.5), (11, 72)]
    assert pairs(series["temperature"])[-1] == (59.75, 32.25)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["time,hr"], "has a header but no readings"),
        (["hr", "60", "61"], "has no column of times"),
        (["time,hr", *["0,60", "5,61"] * 3], "each person a file"),
        (["time,hr", "0,60", "1e8,60"], "span over 366 days"),
        (["time,ecg", "0,1", "1,2", "2,1"], "too few to find beats in"),
    ],
)
def test_a_table_that_cannot_be_used_says_why(tmp_path, lines, message):
    with pytest.raises(InputError, match=re.escape(message)):
        bare(write(tmp_path / "a.csv", *lines))


def test_counts_are_shared_among_epochs_and_none_is_lost():
    series = Series(np.array([0.0, 60, 120, 300]), np.array([101.0, 0, 7, 40]))
    counts = counts_per_epoch(Recording.from_series({"counts": series}))
    np.testing.assert_array_equal(counts, [50, 51, 0, 0, 3, 4, *[np.nan] * 4, 20, 20])


def stage_counts(nights):
    counts = Counter()
    for night in nights:
        recording, hypnogram = night.load()
        counts.update(hypnogram.epoch_stages(int(recording.duration_s // 30)).tolist())
    return counts


def test_walch_s_series_are_read_as_they_lie(shared):
    folder = shared / "data" / "walch"
    nights = read_dataset(folder)
    assert len({night.subject for night in nights}) == 31
    assert "Walch" in nights[0].source.citation
    recording, hypnogram = nights[1].load()
    stem = folder / f"{nights[1].subject}_cleaned"
    np.testing.assert_array_equal(
        pairs(recording.series["heart_rate"]), np.loadtxt(f"{stem}_hr.out").round(3)
    )
    codes = np.loadtxt(f"{stem}_psg.out")[:, 1]
    np.testing.assert_array_equal(hypnogram.epoch_stages(len(codes)) == "rem", codes == 5)
    assert set(bare(f"{stem}_counts.out").series) == {"heart_rate", "counts"}


def test_slpdb_has_18_records_of_16_men_and_labels_that_may_start_late(shared):
    nights = read_dataset(shared / "data" / "slpdb")
    assert (len(nights), len({night.subject for night in nights})) == (18, 16)
    assert pairs(nights[0].load()[0].series["beat_interval"])[:2] == [(0.936, 0.86), (1.828, 0.892)]
    for night in nights[::4]:
        rows = night.recording.with_suffix(".an").read_text().splitlines()[1:]
        awake = [int(row.split()[1]) // 7500 for row in rows if row.split()[6] == "W"]
        assert np.flatnonzero(night.load()[1].epoch_stages(800) == "wake").tolist() == awake


def test_mmash_s_counts_are_scaled_to_whole_minutes(shared):
    nights = read_dataset(shared / "data" / "mmash")
    assert len(nights) == 21
    series = nights[0].load()[0].series
    assert pairs(series["counts_3"])[2] == (120, 4704 * 60 / 45)
    assert set(stage_counts(nights[:1])) - {""} == {"in_bed", "out_of_bed"}


def test_the_offset_between_two_records_of_one_heart_is_found(shared):
    beats = bare(shared / "data" / "slpdb" / "slp01a.rr").series["beat_interval"]
    noise = np.random.default_rng(0).normal(0, 0.01, 4000)
    other = Series(beats.times_s[1000:5000] + 217.3, beats.values[1000:5000] + noise)
    assert find_offset(beats, other).offset_s == pytest.approx(-217.3, abs=0.12)
    stranger = bare(shared / "data" / "slpdb" / "slp04.rr").series["beat_interval"]
    assert find_offset(beats, stranger).offset_s == 0


def test_counts_are_moved_to_fit_the_movement_and_a_heart_rate_to_fit_the_beats():
    random = np.random.default_rng(1)
    moving = random.random(240) < 0.15
    values = [0, 0, 1] + np.repeat(moving, 375)[:, None] * random.normal(0, 0.2, (90_000, 3))
    beats = heart_beats(3600)
    beats = Series(beats.times_s, beats.values + random.normal(0, 0.1, len(beats.values)))
    series = {
        "counts": Series(np.arange(240.0) * 15 - 95, moving * 300.0),
        "beat_interval": beats,
        "heart_rate": Series(beats.times_s + 40, 60 / beats.values),
    }
    with pytest.warns(DozewoodWarning, match="moved its"):
        moved = align_inputs(replace(Recording.from_arrays(None, values, 25), series=series)).series
    assert moved["counts"].times_s[0] == pytest.approx(0, abs=1)
    assert moved["heart_rate"].times_s[0] == pytest.approx(beats.times_s[0], abs=0.2)


def test_a_table_of_temperatures_may_be_in_kelvin(tmp_path):
    recording = bare(write(tmp_path / "a.csv", "time,Temp (K)", "0,306.15", "5,307.15"))
    assert pairs(recording.series["temperature"]) == [(0, 33), (5, 34)]
