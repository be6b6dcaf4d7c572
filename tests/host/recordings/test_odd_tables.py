"""Tables that could pass for something else, and rarer loggers' layouts. All are simulated."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from dozewood.recordings import ReadOptions, read, read_dataset, read_hypnogram
from dozewood_codegen.errors import DozewoodWarning, InputError
from host.recordings.device_files import START, START_S, csv_text, samples_of, wrist

SECONDS = np.arange(1600) / 25
VALUES = wrist(len(SECONDS))


def table(header, pattern, values=VALUES):
    lines = [header]
    for second, (x, y, z) in zip(SECONDS.tolist(), values.tolist(), strict=True):
        moment = START + timedelta(seconds=second)
        ms, ns = moment.microsecond // 1000, round((START_S + second) * 1000) * 10**6
        lines.append(pattern.format(s=second, t=moment, ms=ms, ns=ns, x=x, y=y, z=z))
    return "\n".join([*lines, ""])


def assert_clean(recording, start=None):
    times, values = samples_of(recording)
    assert np.array_equal(times, SECONDS)
    assert abs(values - VALUES).max() < 1e-8
    assert (recording.start and recording.start.replace(tzinfo=None)) == start


def test_two_recordings_that_each_start_at_zero_are_joined_only_on_request(save):
    path = save(csv_text(SECONDS % 40, VALUES))
    with pytest.raises(InputError, match=r"again after 1,000 samples.* none,x,y,z and --rate 25"):
        read(path)
    assert_clean(read(path, ReadOptions(columns="none,x,y,z", rate_hz=25)))


def times_of_day_without(hour):
    first = datetime(2024, 1, 1, hour) - timedelta(seconds=30)
    moments = (first + timedelta(seconds=s + 3600 * (s >= 30)) for s in SECONDS.tolist())
    return csv_text([f"{moment:%H:%M:%S.%f}" for moment in moments], VALUES)


@pytest.mark.parametrize(("zone", "hour"), [("Europe/Oslo", 2), ("Europe/London", 1)])
def test_a_zone_settles_the_spring_change_among_times_of_day(save, zone, hour):
    path = save(times_of_day_without(hour))
    with pytest.warns(DozewoodWarning, match="give --timezone"):
        assert read(path).duration_s == 3664
    with pytest.warns(DozewoodWarning, match=f"start of summer time in {zone}"):
        assert_clean(read(path, ReadOptions(timezone=zone)))


@pytest.mark.parametrize(("zone", "hour"), [("Europe/Oslo", 1), ("Asia/Tokyo", 2), ("+01:00", 2)])
def test_an_hour_that_the_zone_never_skips_stays_a_hole(save, zone, hour):
    assert read(save(times_of_day_without(hour)), ReadOptions(timezone=zone)).duration_s == 3664


@pytest.mark.parametrize(
    ("code", "per_g"), [(-9999, 1), (-999, 1), (999.9, 9.80665), (-9999, 1000)]
)
def test_a_code_for_missing_on_one_axis_is_a_hole(code, per_g):
    values = VALUES * per_g
    values[500:600, 1] = code
    with pytest.warns(DozewoodWarning, match="left out 100 rows in which an axis"):
        times, _ = samples_of(read((SECONDS, values)))
    assert np.array_equal(times, np.delete(SECONDS, np.s_[500:600]))


def test_minus_999_milli_g_is_gravity_even_beside_a_knock():
    values = np.tile([12.0, -999, 30], (len(SECONDS), 1))
    values[7, 0] = 12_000
    assert read((SECONDS, values)).sample_count == len(SECONDS)


@pytest.mark.parametrize("jitter", [0, 0.002])
@pytest.mark.parametrize("rate_hz", [1, 25])
def test_a_time_that_goes_up_by_one_needs_a_rate(save, jitter, rate_hz):
    rows = np.arange(len(VALUES))
    path = save(csv_text(rows + rows % 3 * jitter, VALUES))
    with pytest.raises(InputError, match=r"steps of 1.*--rate"):
        read(path)
    recording = read(path, ReadOptions(rate_hz=rate_hz))
    assert recording.duration_s == pytest.approx(len(rows) / rate_hz, abs=0.01)


def test_whole_seconds_that_two_rows_share_are_not_taken_for_milliseconds(save):
    path = save(csv_text(np.arange(1600) // 2, VALUES))
    with pytest.raises(InputError, match=r"steps of 1.*--rate"):
        read(path)
    assert read(path, ReadOptions(rate_hz=2)).duration_s == 800


def test_row_numbers_with_many_holes_are_not_taken_for_milliseconds(save):
    path = save(csv_text(np.flatnonzero(np.arange(1800) % 9), VALUES))
    with pytest.raises(InputError, match=r"steps of 1.*--rate"):
        read(path)
    with pytest.warns(DozewoodWarning, match="shows 22.22 Hz itself"):  # a ninth is missing
        assert read(path, ReadOptions(rate_hz=25)).duration_s == pytest.approx(72, abs=0.1)


@pytest.mark.parametrize(
    ("pattern", "per_g", "start"),
    [
        ("{s} s,{x} g,{y} g,{z} g", 1, None),
        ("{s}s,{x:.0f}mg,{y:.0f}mg,{z:.0f}mg", 1000, None),
        ("{s},{x} m/s²,{y} m/s^2,{z} m/s2", 9.80665, None),
        ("'{s}','{x}','{y}','{z}'", 1, None),
        ("{t.year}年{t.month}月{t.day}日 {t:%H:%M:%S.%f},{x},{y},{z}", 1, START),
        ("{t:%Y-%m-%d %H:%M:%S}:{ms:04},{x},{y},{z}", 1, START),
        ("{t:%Y-%m-%d %H:%M:%S}:{ms:03}0,{x},{y},{z}", 1, START),
    ],
)
def test_rarer_spellings_of_cells_are_read(save, pattern, per_g, start):
    assert_clean(read(save(table("time,x,y,z", pattern, VALUES * per_g))), start)


@pytest.mark.parametrize("mark", "/-.")
def test_actilifes_stamps_may_begin_with_a_short_year(save, mark):
    order, day, spelled = (mark.join(p.split()) for p in ("yy MM dd", "24 01 15", "%y %m %d"))
    banner = (
        f"--- Data File Created By ActiGraph GT3X+ date format {order} at 25 Hz ---\n"
        f"Start Time 23:59:00\nStart Date {day}\n---\n"
        "Timestamp,Accelerometer X,Accelerometer Y,Accelerometer Z"
    )
    text = table(banner, "{t:" + spelled + " %H:%M:%S}.{ms:03},{x},{y},{z}")
    assert_clean(read(save(text)), START)


@pytest.mark.parametrize(
    ("model", "names", "per_g"),
    [
        ("X16-1c", ";Headers, time,Ax,Ay,Az", 1024),
        ("X16-mini, Analog Dev ADXL345", ";Time, Ax, Ay, Az", 2048),
        ("HAM-IMU", ";Accel, 25, 4096, 8, g\n;Time, Ax, Ay, Az, Gx, Gy, Gz", 4096),
    ],
)
def test_a_gcdc_loggers_banner_gives_its_start_and_counts(save, model, names, per_g):
    banner = (
        f";Title, http://www.gcdataconcepts.com, {model}\n;Start_time, 2024-01-15, 23:59:00.000\n"
        f";Temperature, -999.00, deg C,  Vbat, 4138, mv\n;Deadband, 0, counts\n{names}"
    )
    pattern = "{s},{x},{y},{z}" + ",1,2,0" * ("Gx" in names)
    assert_clean(read(save(table(banner, pattern, VALUES * per_g))), START)


def test_core_motions_gravity_and_user_acceleration_are_added(save):
    sensors = ("gravity", "rotationRate", "userAcceleration")
    header = ",".join(["time", *(f"{sensor}.{axis}" for sensor in sensors for axis in "xyz")])
    text = table(header, "{s},{x},{y},{z},1,2,3,0.25,0,-0.5", VALUES - [0.25, 0, -0.5])
    assert_clean(read(save(text)))


def test_ross_linear_acceleration_is_read_if_it_has_gravity(save):
    sensors = ("angular_velocity", "linear_acceleration")
    names = (f"field.{sensor}.{axis}" for sensor in sensors for axis in "xyz")
    header, pattern = ",".join(["%time", *names]), "{ns},1,2,3,{x},{y},{z}"
    assert_clean(read(save(table(header, pattern, VALUES * 9.80665))), START)
    with pytest.raises(InputError, match="no gravity"):
        read(save(table(header, pattern, np.diff(VALUES, axis=0, prepend=0))))


def test_a_manifests_rate_that_is_no_number_is_quoted(save):
    with pytest.raises(InputError, match="line 2: the rate 'n/a' is no number"):
        read_dataset(save("recording,hypnogram,subject,rate\na.csv,a.txt,anna,n/a\n"))


def test_a_hypnogram_may_be_one_line_with_spaces(save):
    hypnogram = read_hypnogram(save("W N1 N2  N3 R W\n"))
    assert hypnogram.stages.tolist() == ["wake", "n1", "n2", "n3", "rem", "wake"]
    assert hypnogram.onsets_s.tolist() == [0, 30, 60, 90, 120, 150]
    assert read_hypnogram(save("Sleep stage W\n")).stages.tolist() == ["wake"]
