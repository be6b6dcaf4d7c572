"""Manifests, ICHI14, and simulated files in the layouts of other public data sets."""

import pickle
from collections import Counter
from datetime import timedelta

import numpy as np
import pytest

from dozewood.recordings import ReadOptions, read, read_dataset, read_hypnogram
from dozewood_codegen.errors import DozewoodWarning, InputError
from host.recordings import device_files as files
from host.recordings.device_files import START, csv_text, iso_times, samples_of, wrist

SECONDS = np.arange(3000) / 25
VALUES = wrist(len(SECONDS))
STAGES = ["wake", "n1", "n3", "rem"]


def stages_of(night):
    return pickle.loads(pickle.dumps(night)).load()[1].epoch_stages(4).tolist()


def test_ichi14_has_35_nights_of_32_people_each_in_one_group(shared):
    nights = read_dataset(shared / "data/ichi14")
    assert len(nights) == 35
    assert [p for p, n in Counter(n.subject for n in nights).items() if n > 1] == [
        "p08",
        "p09",
        "p15",
    ]
    assert len({(night.subject, night.group) for night in nights}) == 32
    assert len({night.group for night in nights}) == 2
    assert ["Borazio" in source.citation for source in {night.source for night in nights}] == [True]


def test_an_ichi14_night_equals_the_golden_expansion_of_its_runs(shared):
    night = read_dataset(shared / "data/ichi14")[0]
    recording, hypnogram = night.load()
    with np.load(shared / "golden/wrist_night_100hz.npz") as golden:
        counts = golden["counts"]
    assert np.array_equal(samples_of(recording)[1][: len(counts)] * 32, counts)
    assert read(night.recording) == recording
    assert np.array_equal(read_hypnogram(night.recording).stages, hypnogram.stages)
    rows = np.load(night.recording)
    wake_s = hypnogram.durations_s[hypnogram.stages == "wake"].sum()
    assert wake_s == pytest.approx(rows["d"][rows["gt"] == 6].sum() / 100, rel=0.01)


@pytest.fixture
def manifest(save):
    save(csv_text(iso_times(SECONDS), VALUES), "raw/a.csv")
    save(csv_text(range(len(VALUES)), VALUES * 64), "raw/b.csv")
    save("W\nN1\nN3\nR\n", "a.txt")
    save("0\n1\n3\n4\n", "b.txt")
    return lambda text: save(text, "manifest.csv")


def test_a_manifest_gives_each_night_its_person_group_start_and_options(manifest):
    path = manifest(
        "Study 1\nSubject;Recording;Hypnogram;Group;Start;coding;rate;units\n"
        "P1;raw/a.csv;a.txt;healthy;15.01.2024 23:59:30\np1;raw\\b.csv;b.txt;;;aasm;25;64\n"
    )
    first, second = read_dataset(path.parent)
    assert (first.name, first.subject, first.group, first.source) == ("a", "P1", "healthy", None)
    assert (second.subject, second.group, second.recording) == (
        "P1",
        None,
        path.parent / "raw/b.csv",
    )
    assert stages_of(first) == ["", *STAGES[:3]]
    assert stages_of(second) == STAGES
    assert samples_of(second.load()[0])[1] == pytest.approx(VALUES)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("", "lists no night"),
        ("raw/c.csv,a.txt,1", "line 2: .*c.csv does not exist"),
        ("raw/a.csv,a.txt,", "line 2: the subject is missing"),
        ("raw/a.csv,a.txt,1\nraw/a.csv,b.txt,2", "line 3: .*another subject's"),
        ("raw/a.csv,a.txt,1,soon", "line 2: the start 'soon' is no time"),
        ("raw/a.csv,a.txt,1,,numbers", "line 2: the coding 'numbers' is unknown"),
    ],
)
def test_a_manifests_fault_is_named_by_line(manifest, rows, cause):
    with pytest.raises(InputError, match=cause):
        read_dataset(manifest(f"recording,hypnogram,subject,start,coding\n{rows}"))


@pytest.mark.parametrize("start", ["30", "30 s", "23:59:30", "45306.9996528", "1705363170"])
def test_a_start_may_be_seconds_a_time_of_day_or_a_spreadsheets_number(manifest, start):
    path = manifest(f"recording,hypnogram,subject,start\nraw/a.csv,a.txt,1,{start}\n")
    assert stages_of(*read_dataset(path, ReadOptions(timezone="UTC"))) == ["", *STAGES[:3]]


def test_a_stray_byte_spoils_no_name_and_a_doubtful_code_page_is_told(manifest):
    text = "recording,hypnogram,subject,note\nraw/a.csv,a.txt,{},"
    assert (
        read_dataset(manifest(text.format("Zoë Dölü").encode() + b"\xe9"))[0].subject == "Zoë Dölü"
    )
    with pytest.warns(DozewoodWarning, match="save it as UTF-8"):
        read_dataset(manifest(text.format("Иван").encode("cp1251")))


def test_what_is_no_data_set_is_refused(tmp_path, save):
    with pytest.raises(InputError, match="no known layout"):
        read_dataset(tmp_path)
    with pytest.raises(InputError, match="cannot be read"):
        read_dataset(tmp_path / "absent")
    with pytest.raises(InputError, match="recording, hypnogram, subject"):
        read_dataset(save("file,labels\na,b\n"))


def test_newcastles_layout_gives_a_night_for_each_wrist(save, tmp_path):
    root = "dataset_psgnewcastle2015_v1.0"
    device = files.geneactiv_header("85.7") + files.geneactiv_pages(wrist(10_500), 0, "85.7")
    for name in ("01_left", "01_right", "29_left"):
        save(device, f"{root}/acc/MECSLEEP{name} wrist_012854_2024-01-16 11-37-24.bin")
    rows = "".join(
        f"{label}\tSupine\t{START + timedelta(seconds=30 * n):%H:%M:%S}\t{label}\t30\n"
        for n, label in enumerate(["W", "N1", "N3", "R"])
    )
    for number, day in (("01", 15), ("29", 17)):
        save(
            f"RemLogic Event Export\nRecording Date:\t{day}/01/2024\n\nEvents Included:\nN1\nW\n\n"
            f"Sleep Stage\tPosition\tTime [hh:mm:ss]\tEvent\tDuration[s]\n{rows}",
            f"{root}/psg/mecsleep{number}_psg.txt",
        )
    save('id,Diagnosis,"Disorder (1 = yes, 0 = no)"\n1,RLS,1\n', f"{root}/participants_info.csv")
    with pytest.warns(DozewoodWarning, match="MECSLEEP29.*left out"):
        nights = read_dataset(tmp_path)
    assert [night.name for night in nights] == ["mecsleep01_left", "mecsleep01_right"]
    assert {(night.subject, night.group) for night in nights} == {("mecsleep01", "sleep disorder")}
    assert stages_of(nights[1]) == STAGES


def test_walchs_layout_starts_each_night_with_its_psg(save, tmp_path):
    seconds = np.concatenate([SECONDS[:500] - 124_000.7, SECONDS[:500] - 20, SECONDS + 0.01])
    save(
        csv_text(seconds, wrist(4000), "").replace(",", " "), "1.0.0/motion/46343_acceleration.txt"
    )
    save("0 0\n30 1\n60 4\n90 5\n", "1.0.0/labels/46343_labeled_sleep.txt")
    [night] = read_dataset(tmp_path)
    assert (night.subject, night.load()[0].duration_s) == ("46343", 120)
    assert stages_of(night) == STAGES


def test_dualsleeps_layout_gives_either_sensor_with_its_own_temperature(save, tmp_path):
    codes = np.repeat([81, 82, 84, 85], 750)
    rows = (
        f"{time},{z},{y},{x},{x},{y},{z},35,33,{code}\n"
        for time, (x, y, z), code in zip(iso_times(SECONDS), VALUES, codes, strict=True)
    )
    header = "timestamp,back_x,back_y,back_z,thigh_x,thigh_y,thigh_z,back_temp,thigh_temp,label\n"
    save(header + "".join(rows), "S01.csv")
    for columns, values, degrees in (
        (None, VALUES, 33),
        ("back_x,back_y,back_z", VALUES[:, ::-1], 35),
    ):
        [night] = read_dataset(tmp_path, ReadOptions(columns=columns))
        [chunk] = night.load()[0].chunks()
        assert np.array_equal(chunk.acceleration_g, values)
        assert set(chunk.temperature_c) == {degrees}
        assert stages_of(night) == STAGES
