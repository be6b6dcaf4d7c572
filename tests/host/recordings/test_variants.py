"""Loggers' and scorers' own habits, each of which must be read rightly or refused."""

import json
import struct
from datetime import timedelta

import edfio
import numpy as np
import pytest

from dozewood.recordings import ReadOptions, read
from dozewood.recordings.labels.reader import read_hypnogram
from dozewood_codegen.errors import DozewoodWarning, InputError
from host.recordings import device_files as files
from host.recordings.device_files import START, START_S, gt3x_record, gt3x_seconds, samples_of

SECONDS = np.arange(1600) / 25  # over midnight
VALUES = files.wrist(len(SECONDS))
STAGES = ["wake", "wake", "n1", "n2", "n2", "n3", "rem", "wake"]
NAMES = ["W", "W", "1", "2", "2", "3", "R", "W"]


def clock(second, pattern):
    return (START + timedelta(seconds=second)).strftime(pattern)


def table(header, time, row="{},{x},{y},{z}"):
    pairs = zip(SECONDS.tolist(), VALUES.tolist(), strict=True)
    return "\n".join([header, *(row.format(time(s), x=x, y=y, z=z) for s, (x, y, z) in pairs), ""])


def day_and_fraction(second):
    days, rest_s = divmod(START_S + second, 86_400)
    return f"{days + 25_569:.0f},{rest_s / 86_400:.10f}"


TABLES = {
    "date in parts": table(
        "year,month,day,hour,minute,second,x,y,z", lambda s: clock(s, "%Y,%m,%d,%H,%M,%S.%f")
    ),
    "time in parts": table("h,min,sec,x,y,z", lambda s: clock(s, "%H,%M,%S.%f")),
    "epoch beside time": table("epoch,time,x,y,z", lambda s: f"{s // 30},{s}"),
    "seconds of the day": table("time,x,y,z", lambda s: f"{(START_S + s) % 86_400:.2f}"),
    "32 bits of µs": table("micros,x,y,z", lambda s: round((s - 30) * 1e6) % 2**32),
    "thousands": table("time;x;y;z", lambda s: f"{(START_S + s) * 1e3:,.0f}", "{};{x};{y};{z}"),
    "PM among spaces": table(
        "date time x y z", lambda s: clock(s, "%m/%d/%Y %I:%M:%S.%f %p"), "{} {x} {y} {z}"
    ),
    "guarded text": table("time,x,y,z", lambda s: clock(s, '="%Y-%m-%d %H:%M:%S.%f"')),
    "SAS": table("time,x,y,z", lambda s: clock(s, "%d%b%Y:%H:%M:%S.%f")),
    "unit within the name": table("t,Zmg,Ymg,Xmg", str, "{},{z}e3,{y}e3,{x}e3"),
    "gravity in the name": table(
        "t," + ",".join(f"accelerationIncludingGravity.{a}" for a in "zyx"), str, "{},{z},{y},{x}"
    ),
    "Physics Toolbox": table("time,ax,ay,az,gFx,gFy,gFz", str, "{},0.1,0,0,{x},{y},{z}"),
    "a note": table("x,y,z,time", lambda s: f"{s},lights off" if s == 9 else s, "{x},{y},{z},{}"),
}


@pytest.mark.parametrize("habit", TABLES)
def test_a_loggers_habit_changes_no_sample(save, habit):
    times, values = samples_of(read(save(TABLES[habit])))
    assert times == pytest.approx(SECONDS)
    assert np.allclose(values, VALUES)


def test_a_date_in_parts_gives_the_start(save):
    assert read(save(TABLES["date in parts"])).start == START


def test_a_spreadsheets_day_beside_its_time_of_day_is_no_clock(save):
    with pytest.warns(DozewoodWarning, match="column time is read as days"):
        assert read(save(table("date,time,x,y,z", day_and_fraction))).duration_s == 64


def test_a_rising_temperature_is_no_clock(save):
    path = save(table("temperature,x,y,z", lambda second: 30 + second / 40))
    assert read(path, ReadOptions(rate_hz=25)).duration_s == 64


def test_times_that_a_spreadsheet_rounded_off_are_refused_with_a_remedy_that_works(save):
    path = save(table("time,x,y,z", lambda second: f"{(START_S + second) * 1e3:.5E}"))
    with pytest.raises(InputError, match=r"rounded off.*--columns none,x,y,z and --rate"):
        read(path, ReadOptions(rate_hz=25))
    assert read(path, ReadOptions(rate_hz=25, columns="none,x,y,z")).duration_s == 64


def test_a_number_cut_short_by_the_end_of_the_file_is_left_out(save):
    text = table("time,x,y,z", str, "{},{x:.3f},{y:.3f},{z:.3f}")
    assert read(save(text[:-1])).sample_count == 1600
    with pytest.warns(DozewoodWarning, match="left out 1 of 1,600"):
        assert read(save(text[:-3])).sample_count == 1599


def test_rows_of_a_code_for_missing_are_a_hole():
    values = VALUES.copy()
    values[500:600] = -9999
    with pytest.warns(DozewoodWarning, match="left out 100 of"):
        assert read((SECONDS, values)).sample_count == 1500


def actilife(order, day, separator="."):
    banner = (
        f"--- Data File Created By ActiGraph GT3X+ date format {order} at 25 Hz ---\n"
        f"Start Time 23:59:00\nStart Date {day}\n---\n"
    )
    return banner + table("", str, "{x:.3f},{y:.3f},{z:.3f}").replace(".", separator)


def test_actilife_may_write_a_hungarian_date(save):
    assert read(save(actilife("yyyy. MM. dd.", "2024. 01. 15."))).start == START


def test_actilifes_decimal_commas_do_not_pass_for_milli_g(save):
    with pytest.raises(InputError, match="commas both"):
        read(save(actilife("d.M.yyyy", "15.1.2024", ",")), ReadOptions(units="mg"))


def test_an_edfs_axes_are_found_beside_another_signal_in_g(tmp_path):
    labels = {"Activity": 0, "Gravity Z": 2, "Gravity Y": 1, "Gravity X": 0}
    signals = [
        edfio.EdfSignal(VALUES[:, axis], 25, label=label, physical_dimension="g")
        for label, axis in labels.items()
    ]
    edfio.Edf(signals).write(tmp_path / "night.edf")
    assert np.allclose(samples_of(read(tmp_path / "night.edf"))[1], VALUES, atol=1e-3)


def centrepoint(log, name, fields):
    members = {"log.bin": log, "info.txt": files.gt3x_info(32), name: json.dumps(fields)}
    return files.zipped(members)


def test_a_centrepoints_factory_calibration_is_applied(save):
    fields = {"offsetX": 37, "offsetY": 13, "offsetZ": -46, "sensitivityXY": -5000}
    fields |= {"sensitivityXX": 20_000, "sensitivityYY": 25_000, "sensitivityZZ": 32_000}
    fields |= {"sensitivityXZ": 0, "sensitivityYZ": 0}
    fields = {f"{name}_32": value for name, value in fields.items()}
    log = gt3x_seconds(np.tile([137, 213, 114], (64, 1)) / 256, rate_hz=32)
    fields |= {"isCalibrated": False, "calibrationMethod": 2}
    _, values = samples_of(read(save(centrepoint(log, "calibration.json", fields))))
    across = 1 / 200 - 1 / 250
    assert values[0] == pytest.approx([0.5 + 200 * across, 0.8 + 100 * across, 0.5])
    with pytest.warns(DozewoodWarning, match="calibration is not used"):
        read(save(centrepoint(log, "calibration.json", fields | {"offsetX_32": None})))


def test_a_centrepoints_temperature_is_kept(save):
    fields = {"tempLow": 20, "tempHigh": 40, "adxlTempLow": -100, "adxlTempHigh": 300}
    fields |= {"isCalibrated": False, "calibrationMethod": 1}
    reading = gt3x_record(30, 0, struct.pack("<BHBh", 0, 999, 1, 130))
    log = reading + gt3x_seconds(VALUES, rate_hz=32)
    [chunk] = read(save(centrepoint(log, "temperature_calibration.json", fields))).chunks()
    assert (chunk.temperature_c == 31.5).all()


def scored(header, time, row="{},Sleep stage {}"):
    return "\n".join([header, *(row.format(time(30 * i), name) for i, name in enumerate(NAMES))])


def check_epochs(hypnogram, epoch_s=30):
    assert hypnogram.stages.tolist() == STAGES
    assert np.diff(hypnogram.onsets_s).tolist() == [epoch_s] * 7
    assert hypnogram.durations_s.tolist() == [epoch_s] * 8


@pytest.mark.parametrize("name", ["Zeit", "offset", "epoch", "epoch_start"])
def test_labels_seconds_are_known_under_any_name(save, name):
    hypnogram = read_hypnogram(save(scored(f"{name},stage", lambda second: second + 60)))
    check_epochs(hypnogram)
    assert hypnogram.onsets_s[0] == 60


@pytest.mark.parametrize(
    "text",
    [
        scored("ts,stage", lambda second: START_S + second),
        scored("# Start time: 2024-01-15 23:59:00", str, "{1}"),
        json.dumps({"start": "2024-01-15T23:59:00", "stages": NAMES}),
        scored("start,ms,stage", lambda s: clock(s, "%F %T,30000")).replace("ms", "duration"),
        scored("", lambda second: clock(second, "%m/%d/%Y %I:%M:%S %p"), "{} Sleep stage {}"),
    ],
    ids=range(5),
)
def test_labels_keep_the_start_that_their_file_states(save, text):
    hypnogram = read_hypnogram(save(text))
    check_epochs(hypnogram)
    assert hypnogram.start.replace(tzinfo=None) == START


def test_a_list_may_state_the_length_of_its_epochs(save):
    check_epochs(read_hypnogram(save(json.dumps({"epoch_length": 20, "stages": NAMES}))), 20)


def test_remlogics_times_with_dots_are_no_dates(save):
    hypnogram = read_hypnogram(save(scored("Time,Event", lambda s: clock(s, "%H.%M.%S"))))
    check_epochs(hypnogram)
    assert hypnogram.time_of_day
    assert hypnogram.onsets_s[0] == 86_340


@pytest.mark.parametrize(
    ("unit", "unit_s"), [("milliseconds", 0.001), ("epochs", 30), ("minutes", 60), ("days", 86_400)]
)
def test_labels_times_in_an_unnamed_unit_are_an_epoch_apart(save, unit, unit_s):
    with pytest.warns(DozewoodWarning, match=f"read as {unit}"):
        check_epochs(read_hypnogram(save(scored("time,stage", lambda second: second / unit_s))))


def test_labels_by_the_second_stay_so(save):
    rows = (f"{second},{STAGES[second // 30]}" for second in range(240))
    assert read_hypnogram(save("\n".join(["time,stage", *rows]))).ends_s()[-1] == 240
