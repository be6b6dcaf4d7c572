"""Hypnograms and diaries, and how they are put on a recording's time line."""

import json
from dataclasses import replace
from datetime import UTC, datetime, time, timedelta

import edfio
import numpy as np
import pytest

from dozewood.recordings import (
    Hypnogram,
    ReadOptions,
    Recording,
    align_labels,
    place_labels,
    read_diary,
    read_hypnogram,
)
from dozewood_codegen.errors import DozewoodWarning, InputError
from host.recordings.device_files import START, START_S

STAGES = ["wake", "wake", "n1", "n2", "n2", "n3", "n3", "", "rem", "wake"]
AASM = ["W", "W", "N1", "N2", "N2", "N3", "N3", "?", "R", "W"]
RK = ["W", "W", "1", "2", "2", "3", "4", "MT", "R", "W"]
CODES = [0, 0, 1, 2, 2, 3, 4, 9, 5, 0]
MOMENTS = [START + timedelta(seconds=30 * epoch) for epoch in range(len(STAGES))]
RUNS = [(0, 60, "W"), (60, 30, "1"), (90, 60, "2"), (150, 60, "3"), (240, 30, "R"), (270, 30, "W")]


def recording_of(seconds=600, start=START - timedelta(seconds=60)):
    return Recording.from_arrays([0, seconds - 1], np.eye(3)[:2], 1, start=start, name="night")


def lines(header, pattern, labels=AASM):
    rows = (
        pattern.format(
            t=moment,
            end=moment + timedelta(seconds=30),
            s=30 * n,
            n=n + 1,
            label=label,
            unix=START_S + 30 * n,
        )
        for n, (moment, label) in enumerate(zip(MOMENTS, labels, strict=True))
    )
    return "\r\n".join([header, *rows, ""])


REMLOGIC = lines(
    "RemLogic Event Export\nPatient:\tA B\nRecording Date:\t15/01/2024\n\nEvents Included:\n"
    "SLEEP-S0\nSLEEP-REM\n\nScoring Session:\n\n"
    "Sleep Stage\tPosition\tTime [hh:mm:ss]\tEvent\tDuration[s]\n"
    "W\tSupine\t23:59:10\tAROUSAL\t4",
    "W\tSupine\t{t:%H:%M:%S}\tSLEEP-{label}\t30",
    ["S0", "S0", "S1", "S2", "S2", "S3", "S4", "MT", "REM", "S0"],
)
NSRR = (
    "<?xml version='1.0' encoding='UTF-8'?><PSGAnnotation><ScoredEvents><ScoredEvent><EventType>"
    "Arousals|Arousals</EventType><EventConcept>Arousal</EventConcept></ScoredEvent>"
    + "".join(
        f"<ScoredEvent><EventType>Stages|Stages</EventType><EventConcept>{name}</EventConcept>"
        f"<Start>{onset}</Start><Duration>{length}</Duration></ScoredEvent>"
        for onset, length, label in RUNS
        for name in [{"W": "Wake|0", "R": "REM sleep|5"}.get(label, f"Stage {label} sleep|{label}")]
    )
    + "</ScoredEvents></PSGAnnotation>"
)
EDF = edfio.Edf(
    [],
    recording=edfio.Recording(startdate=START.date()),
    starttime=START.time(),
    annotations=[
        edfio.EdfAnnotation(65, None, "Lights off"),
        edfio.EdfAnnotation(70, 2, "Movement"),
        *(
            edfio.EdfAnnotation(onset, length, f"Sleep stage {label}")
            for onset, length, label in RUNS
        ),
    ],
).to_bytes()
FROM_THE_FIRST_SAMPLE = {
    "AASM list": "\n".join(AASM),
    "R&K list": "stage\n" + "\n".join(RK),
    "one line": ",".join(AASM),
    "legend": "# 0: Wake, 1: N1, 2: N2, 3: N3, 4: N4, 5: REM, 9: Unscored\n"
    + "\n".join(map(str, CODES)),
    "JSON list": json.dumps([stage or None for stage in STAGES]),
    "JSON object": json.dumps({"scorer": "a", "stages": AASM}),
    "JSON rows": json.dumps(
        [{"onset": o, "duration": d, "stage": f"Stage {s}"} for o, d, s in RUNS]
    ),
    "epoch numbers": lines("Epoch;Stage", "{n};{label}"),
    "seconds": lines("", "{s} {label}"),
    "BIDS": lines("onset\tduration\tdescription", "{s}\t30\tSleep stage {label}"),
    "NSRR": NSRR,
    "Profusion": "<CMPStudyConfig><EpochLength>30</EpochLength><SleepStages>"
    + "".join(f"<SleepStage>{code}</SleepStage>" for code in CODES)
    + "</SleepStages></CMPStudyConfig>",
}
BY_THE_CLOCK = {
    "ISO": lines("time,stage", "{t},{label}"),
    "start and end": lines("Label,End,Start", "{label},{end},{t}"),
    "date and time": lines("Date;Time;Sleep Stage", "{t:%d.%m.%Y};{t:%H:%M:%S};{label}"),
    "cut to minutes": lines("time,stage", "{t:%m/%d/%Y %H:%M},{label}"),
    "times of day": lines("Signal ID: Profil\nRate: 30 s\n", "{t:%H:%M:%S},000; {label}"),
    "Noxturnal": lines(
        "Start Time,End Time,Event,Duration\n[],[],[],[s]\n"
        "15/01/2024 23:59:05,15/01/2024 23:59:09,Apnea,4",
        "{t:%d/%m/%Y %H:%M:%S},{end:%d/%m/%Y %H:%M:%S},{label},30",
    ).encode("utf-16"),
    "RemLogic": REMLOGIC,
    "EDF+": EDF,
}


@pytest.mark.parametrize("name", FROM_THE_FIRST_SAMPLE | BY_THE_CLOCK)
def test_every_kind_of_hypnogram_gives_the_same_epochs(save, name):
    hypnogram = read_hypnogram(save((FROM_THE_FIRST_SAMPLE | BY_THE_CLOCK)[name]))
    expected = [""] * 2 * (name in BY_THE_CLOCK) + STAGES
    stages = place_labels(recording_of(), hypnogram).epoch_stages(14).tolist()
    assert stages == expected + [""] * (14 - len(expected))


@pytest.mark.parametrize(
    "text",
    ["\n".join(map(str, CODES)), json.dumps(CODES), lines("time,stage", "{t},{label}.0", CODES)],
)
def test_bare_numbers_need_a_named_coding(save, text):
    with pytest.raises(InputError, match=r"bare number.*coding"):
        read_hypnogram(save(text))
    with pytest.raises(InputError, match="no known sleep stage"):
        read_hypnogram(save(text), coding="aasm")
    assert read_hypnogram(save(text), coding="rk").stages.tolist() == STAGES
    own = read_hypnogram(save(text), coding="0=wake, 1=sleep, 2=sleep 3=sleep 4=sleep 5=REM 9=?")
    assert own.stages[[0, 2, 7, 8]].tolist() == ["wake", "sleep", "", "rem"]


def test_a_stage_in_an_unknown_language_is_refused_and_not_taken_for_another_event(save):
    path = save(lines("Start,Event,Duration", "{t},{label},30").replace(",W,", ",Czuwanie,"))
    with pytest.raises(InputError, match="line 2: 'Czuwanie' is no known sleep stage"):
        read_hypnogram(path)
    assert read_hypnogram(path, coding="Czuwanie=wake").epoch_stages(10).tolist() == STAGES


def test_missing_epochs_stay_unscored_and_changes_last_until_the_next(save):
    holed = "time,stage\n" + "".join(f"{s},N2\n" for s in (0, 30, 60, 90, 120, 210, 240))
    assert read_hypnogram(save(holed)).epoch_stages(9).tolist() == ["n2"] * 5 + ["", "", "n2", "n2"]
    changes = read_hypnogram(save("time,stage\n0,W\n90,N2\n240,R\n"))
    assert changes.epoch_stages(9).tolist() == ["wake"] * 3 + ["n2"] * 5 + ["rem"]


def test_labels_run_evenly_through_the_end_of_summer_time(save):
    times = ["02:59:00", "02:59:30", "02:00:00", "02:00:30"]
    path = save("time,stage\n" + "".join(f"2024-10-27 {moment},N2\n" for moment in times))
    hypnogram = read_hypnogram(path, ReadOptions(timezone="Europe/Oslo"))
    assert (hypnogram.start.time(), hypnogram.onsets_s.tolist()) == (time(2, 59), [0, 30, 60, 90])


def test_labels_that_do_not_overlap_their_recording_are_an_error(save):
    hypnogram = read_hypnogram(save(BY_THE_CLOCK["ISO"]))
    with pytest.raises(InputError, match=r"do not overlap night.*23\.9 h"):
        place_labels(recording_of(start=START + timedelta(days=1)), hypnogram)
    with pytest.raises(InputError, match="has no clock"):
        place_labels(recording_of(start=None), hypnogram)
    with pytest.raises(InputError, match="several such nights"):
        place_labels(recording_of(200_000), read_hypnogram(save(BY_THE_CLOCK["times of day"])))


def test_local_labels_against_a_recording_in_utc_need_the_zone(save):
    hypnogram = read_hypnogram(save(BY_THE_CLOCK["ISO"]))
    recording = recording_of(7200, (START - timedelta(hours=1)).replace(tzinfo=UTC))
    with pytest.warns(DozewoodWarning, match="--timezone"):
        assert place_labels(recording, hypnogram).onsets_s[0] == 3600
    zone = ReadOptions(timezone="Europe/Oslo").zone()
    assert place_labels(recording, hypnogram, zone=zone).onsets_s[0] == 0


def test_remlogics_date_is_the_evenings_when_the_first_label_is_after_midnight(save):
    text = "Recording Date:\t15/01/2024\nTime\tEvent\n01:00:00\tSLEEP-S0\n01:00:30\tSLEEP-S1\n"
    hypnogram = read_hypnogram(save(text))
    assert place_labels(recording_of(80_000, START), hypnogram).onsets_s[0] == 3660


@pytest.mark.parametrize("start", [START, START.time(), 60.0])
def test_a_start_places_a_list(start):
    assert place_labels(recording_of(), Hypnogram.from_epochs(STAGES), start).onsets_s[0] == 60


def test_a_list_far_longer_than_its_recording_is_questioned():
    with pytest.warns(DozewoodWarning, match="only 3% of its labels"):
        place_labels(recording_of(), Hypnogram.from_epochs(["wake"] * 600))


def test_labels_in_seconds_share_their_recordings_clock(save):
    hypnogram = read_hypnogram(save("time,stage\n1030,W\n1060,N1\n"))
    recording = replace(recording_of(start=None), first_time_s=1000.0)
    assert place_labels(recording, hypnogram).onsets_s.tolist() == [30, 60]


@pytest.mark.parametrize("late_s", [-300, 0, 95])
def test_alignment_finds_and_reports_how_late_the_labels_were(late_s):
    random = np.random.default_rng(0)
    wake = np.repeat(random.random(120) < 0.3, 4)
    values = [0, 0, 1] + random.normal(size=(480 * 300, 3)) * np.repeat(wake * 0.2, 300)[:, None]
    truth = Hypnogram.from_epochs(np.where(wake, "wake", "n2"))
    alignment = align_labels(Recording.from_arrays(None, values, 10), truth.shifted(late_s))
    assert alignment.offset_s == -late_s
    assert alignment.correlation > 0.99
    assert np.array_equal(alignment.hypnogram.onsets_s, truth.onsets_s)


def test_alignment_leaves_labels_alone_when_nothing_moves():
    still = Recording.from_arrays(None, np.tile([0, 0, 1], (3000, 1)), 10)
    alignment = align_labels(still, Hypnogram.from_epochs(STAGES))
    assert (alignment.offset_s, alignment.correlation) == (0, 0)


NIGHTS = [
    (datetime(2024, 2, 1, 23), datetime(2024, 2, 2, 7)),
    (datetime(2024, 2, 3, 0, 30), datetime(2024, 2, 3, 8)),
    (datetime(2024, 2, 3, 22), datetime(2024, 2, 4, 6)),
]
DIARIES = [
    "date,bedtime,waketime\n45323,23:00,07:00\n45324,00:30,08:00\n45325,22:00,06:00",
    "START;END\n" + "".join(f"{a:%d/%m/%Y %H:%M};{b:%d/%m/%Y %H:%M}\n" for a, b in NIGHTS),
    "Type,Start,End\n" + "".join(f"NIGHT,{a},{b}\n" for a, b in NIGHTS[::-1]),
    "Date,Bedtime,Wake time\n2024-02-01,23:00,07:00\n2024-02-02,00:30,08:00\n"
    "2024-02-03,22:00,06:00",
    "date,in_bed,out_of_bed\n2024-02-01,11:00 PM,7:00 AM\n2024-02-03,12:30 AM,8:00 AM\n"
    "2024-02-03,10:00 PM,6:00 AM",
    "ID,onset_N1,wakeup_N1,onset_N2,wakeup_N2,onset_N3,wakeup_N3\n"
    "7,23:00,07:00,00:30,08:00,22:00,06:00",
]


@pytest.mark.parametrize("text", DIARIES, ids=range(len(DIARIES)))
@pytest.mark.parametrize("near", [datetime(2024, 2, 1, 12), datetime(2024, 2, 1, 21)])
def test_every_kind_of_diary_gives_the_same_nights(save, text, near):
    assert [(e.start, e.end) for e in read_diary(save(text), near=near)] == NIGHTS


def test_a_diary_without_dates_follows_a_recording_that_starts_at_midnight(save):
    [night] = read_diary(save("bedtime,waketime\n23:30,07:00\n"), near=datetime(2024, 2, 2))
    assert night.end == datetime(2024, 2, 2, 7)


def test_a_diary_tells_naps_and_non_wear_apart_and_can_stand_as_a_hypnogram(save):
    path = save(
        "type,start,end\nsleep,2024-02-01 23:00,2024-02-02 07:00\nnap,2024-02-02 14:00,14:30\n"
        "Non-wear,2024-02-02 18:00,2024-02-02 19:00\n"
    )
    assert [entry.kind for entry in read_diary(path)] == ["sleep", "nap", "nonwear"]
    assert read_hypnogram(path).stages.tolist() == ["sleep", "wake", "sleep", "wake", "nonwear"]


def test_a_diarys_faults_are_named_by_line(save):
    with pytest.warns(DozewoodWarning, match="line 3"):
        assert len(read_diary(save("start,end\n2024-02-01 23:00,07:00\n2024-02-02 23:00,\n"))) == 1
    with pytest.raises(InputError, match="line 2: the end is not after the start"):
        read_diary(save("start,end\n2024-02-01 23:00,2024-02-01 07:00\n"))
