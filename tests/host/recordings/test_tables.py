"""However a table is saved, it gives the same samples, or a message that names the option."""

import bz2
import gzip
import lzma
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dozewood.recordings import ReadOptions, read
from dozewood.recordings.tables import read_table
from dozewood_codegen.errors import DozewoodWarning, InputError
from host.recordings.device_files import (
    START,
    START_S,
    csv_text,
    iso_times,
    samples_of,
    wrist,
    zipped,
)

SECONDS = np.arange(1600) / 25  # over midnight
VALUES = wrist(len(SECONDS))
CLEAN = csv_text(iso_times(SECONDS), VALUES)


def spelled(pattern):
    def spell(second):
        moment = START + timedelta(seconds=second)
        return moment.strftime(pattern.replace("%3", f"{moment.microsecond // 1000:03}"))

    return spell


DATES = [
    "%Y-%m-%dT%H:%M:%S.%f",
    "%Y-%m-%d %H:%M:%S.%3Z",
    "%Y-%m-%dT%H:%M:%S.%3+01:00",
    "%Y/%m/%d %H:%M:%S:%3",
    "%d.%m.%Y %H:%M:%S,%3",
    "%d/%m/%Y %H:%M:%S.%3",
    "%m/%d/%y %I:%M:%S.%3 %p",
    "%d-%b-%Y %H:%M:%S.%3",
    "%a %b %d %H:%M:%S.%3 %Y",
    "%Y-%m-%d %H:%M:%S.%3 CET",
    "%Y-%m-%d %H:%M:%S.%3+0000 [Europe/London]",
    "%Y-%m-%d %H:%M:%S",
    "%d/%m/%Y %H:%M:%S",
]
CLOCKS = {pattern: spelled(pattern) for pattern in DATES} | {
    "Unix s": lambda second: f"{START_S + second:.3f}",
    "Unix ms": lambda second: f"{(START_S + second) * 1e3:.0f}",
    "Unix ns": lambda second: f"{(START_S + second) * 1e3:.0f}000000",
    "spreadsheet days": lambda second: f"{(START_S + second) / 86400 + 25569:.10f}",
}
NO_CLOCKS = {
    "elapsed": lambda second: f"{second + 7:.2f}",
    "pandas": lambda second: str(pd.Timedelta(milliseconds=round(second * 1000) + 86_390_000)),
    "time of day": spelled("%H:%M:%S.%3"),
    "minutes and seconds": spelled("%M:%S.%3"),
}
HEADERS = [
    ("time", "x", "y", "z"),
    ("TIMESTAMP", "X", "Y", "Z"),
    ("Zeit", "Accel-X", "Accel-Y", "Accel-Z"),
    ("t", "ax", "ay", "az"),
    ("Date Time", "accX [{}]", "accY [{}]", "accZ [{}]"),
    ("time", "acc_x_{}", "acc_y_{}", "acc_z_{}"),
    None,
]
PACKERS = [
    bytes,
    gzip.compress,
    bz2.compress,
    lzma.compress,
    lambda data: zipped({"a/b.csv": data}),
]


@st.composite
def dialects(draw):
    """The bytes of a table, and whether its times have a date."""
    clock = draw(st.sampled_from([*CLOCKS, *NO_CLOCKS]))
    unit, size = draw(st.sampled_from([("g", 1), ("mg", 1000), ("m/s²", 9.80665)]))
    separator, mark = draw(st.sampled_from(",;\t|")), draw(st.sampled_from(".,"))
    header = draw(st.sampled_from(HEADERS))
    order = draw(
        st.permutations(range(4)) if header else st.sampled_from([(0, 1, 2, 3), (1, 2, 3, 0)])
    )
    quoted, padding = draw(st.booleans()), draw(st.sampled_from(["", " "]))

    def line(cells):
        cells = (f'"{c}"' if quoted or separator in c else c for c in [cells[i] for i in order])
        return (separator + padding).join(cells)

    lines = draw(st.sampled_from([[], ["Nuit à Oslo, 2024", ""], ["# logger 7", "# 25 Hz"]])).copy()
    lines += [line([name.format(unit) for name in header])] if header else []
    for second, row in zip(SECONDS.tolist(), (VALUES * size).tolist(), strict=True):
        time = (CLOCKS | NO_CLOCKS)[clock](second)
        time = time if ":" in time else time.replace(".", mark)
        lines.append(line([time, *(f"{value:.9g}".replace(".", mark) for value in row)]))
    for _ in range(draw(st.integers(0, 3))):
        empty = draw(st.sampled_from(["", separator * 3]))
        lines.insert(draw(st.integers(0, len(lines))), empty)
    end = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    text = end.join(lines) + draw(st.sampled_from(["", end]))
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
    data = text.encode(draw(st.sampled_from(encodings)))
    return draw(st.sampled_from(PACKERS))(data), clock in CLOCKS


def assert_clean(recording):
    times, values = samples_of(recording)
    assert recording.sample_rate_hz == 25
    assert np.array_equal(times, SECONDS)
    assert abs(values - VALUES).max() < 1e-8


@settings(max_examples=50)
@given(dialects())
def test_every_dialect_gives_the_samples_that_were_written(save, dialect):
    data, is_dated = dialect
    recording = read(save(data))
    assert_clean(recording)
    assert (recording.start and recording.start.replace(tzinfo=None)) == (
        START if is_dated else None
    )


def rows(pattern, header):
    lines = (
        pattern.format(t=time, day=time[:10], clock=time[11:], s=second, n=n, x=x, y=y, z=z)
        for n, (time, second, (x, y, z)) in enumerate(
            zip(iso_times(SECONDS), SECONDS, VALUES.tolist(), strict=True), 1
        )
    )
    return "\n".join([header, *lines, ""])


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("date,time,x,y,z", "{day},{clock},{x},{y},{z}"),
        ("time x y z", "{day} {clock}  {x} {y} {z}"),
        ("# t x y z", "  {s:8.2f} {x:.18e} {y:.18e} {z:.18e}"),
        (",time,x,y,z", "{n},{t},{x},{y},{z}"),
        ('"time","x","y","z"', '"{n}","{t}",{x},{y},{z}'),
        ("time|x|y|z", "{day} {clock}|{x}|{y}|{z}|a,b"),
        ("0,1,2,3", "{s},{x},{y},{z}"),
        ("sep=;\ntime;x;y;z;", "{t};{x};{y};{z};"),
        ("time,x,y,z\ns,g,g,g", "{s},{x},{y},{z}"),
        ("time,gx,gy,gz,ax,ay,az,mx,my,mz", "{t},1,0,0,{x},{y},{z},0,1,0"),
        ("id,sample,time,x,y,z,note", '7,{n},{s},{x},{y},{z},"well, fine"'),
        ("time,gFx,gFy,gFz,TgF", "{s},{x},{y},{z},1"),
        ("time,X-axis (g),Y-axis (g),Z-axis (g)", "{s},{x},{y},{z}"),
        (
            "time,accel1_x,accel1_y,accel1_z,Gyro X (deg/s),Gyro Y (deg/s),Gyro Z (deg/s)",
            "{s},{x},{y},{z},0,0,1",
        ),
    ],
)
def test_layouts_that_other_programs_write_are_read(save, header, pattern):
    assert_clean(read(save(rows(pattern, header))))


def test_a_decimal_comma_is_seen_after_a_long_start_of_whole_numbers(save):
    lines = [f"{n * 40};0;0;1" for n in range(30_000)] + ["1200000;0,25;-0,5;0,75"]
    _, values = samples_of(read(save("\n".join(["time (ms);x;y;z", *lines]))))
    assert values[-1].tolist() == [0.25, -0.5, 0.75]


def test_thousands_marks_in_milli_g_are_not_taken_for_decimals(save):
    lines = [f'{n / 25},12,-30,"{z:,}"' for n, z in enumerate([998, 1004] * 50)]
    _, values = samples_of(read(save("\n".join(["time,x,y,z", *lines]))))
    assert values[:2, 2].tolist() == [0.998, 1.004]


@pytest.mark.parametrize(
    ("text", "option", "settled"),
    [
        (rows("{x},{y},{z}", "x,y,z"), "--rate", {"rate_hz": 25}),
        (rows("{n},{x},{y},{z}", "sample,x,y,z"), "--rate", {"rate_hz": 25}),
        (csv_text(SECONDS, VALUES * 256), "--units", {"units": "256"}),
        (csv_text(SECONDS, VALUES, "time,x (mg),y (mg),z (mg)"), "--units g", {"units": "g"}),
        (
            rows("{s},0,0,1,{x},{y},{z}", "time,hip_x,hip_y,hip_z,arm_x,arm_y,arm_z"),
            "--columns",
            {"columns": "arm_x,ARM_Y,7"},
        ),
        (rows("{s},0,0,1,{x},{y},{z}", ""), "--columns", {"columns": "1,5,6,7"}),
        (
            rows("1.7E+12,{x},{y},{z}", "time,x,y,z"),
            "--rate",
            {"rate_hz": 25, "columns": "none,x,y,z"},
        ),
    ],
    ids=range(7),
)
def test_an_ambiguous_table_names_the_option_that_settles_it(save, text, option, settled):
    with pytest.raises(InputError, match=option):
        read(save(text))
    assert_clean(read(save(text), ReadOptions(**settled)))


def test_the_order_of_day_and_month_is_never_guessed(save):
    path = save(
        csv_text([f"01/02/2024 22:00:{second:06.3f}" for second in SECONDS[:999]], VALUES[:999])
    )
    with pytest.raises(InputError, match="--day-first"):
        read(path)
    assert read(path, ReadOptions(day_first=True)).start == datetime(2024, 2, 1, 22)
    assert read(path, ReadOptions(day_first=False)).start == datetime(2024, 1, 2, 22)


@pytest.mark.parametrize("pattern", ["%d/%m/%Y", "%m/%d/%Y"])
def test_a_midnight_far_down_the_file_settles_the_order_of_day_and_month(save, pattern):
    start = datetime(2024, 2, 1, 23, 50)
    moments = (start + timedelta(seconds=n / 25) for n in range(16_000))
    times = [moment.strftime(f"{pattern} %H:%M:%S.%f") for moment in moments]
    assert read(save(csv_text(times, wrist(len(times))))).start == start


def test_a_guess_that_gravity_or_the_rate_allows_is_told(save):
    with pytest.warns(DozewoodWarning, match="read as milliseconds"):
        assert_clean(read(save(csv_text(np.arange(len(VALUES)) * 40, VALUES))))
    with pytest.warns(DozewoodWarning, match="columns 3, 4, 5 are read as x, y, z"):
        assert_clean(read(save(rows("{t},7,{x},{y},{z},31.5", ""))))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (csv_text(SECONDS, np.diff(VALUES, axis=0, prepend=0)), "no gravity"),
        (
            csv_text(
                SECONDS,
                VALUES,
                "t,Linear Acceleration x,Linear Acceleration y,Linear Acceleration z",
            ),
            "gravity removed",
        ),
        (
            csv_text(
                iso_times(SECONDS * 1500), (abs(VALUES) > 0.8) * 310, "time,axis1,axis2,axis3"
            ),
            "counts",
        ),
        (csv_text(iso_times(SECONDS * 750), VALUES), "means per epoch"),
        (CLEAN.replace("0.", "0,").replace("1.", "1,"), "decimal commas"),
        (csv_text(SECONDS, VALUES * 0), "0,0,0"),
        ("time,x,y,z\n", "header but no rows"),
        (
            CLEAN.replace("\n2", "\nacc,2").replace("acc", "gyro", 9).replace("ti", "sensor,ti"),
            "several sensors",
        ),
        (csv_text(223_000 + SECONDS + SECONDS // 60 * 40, VALUES), "no times"),
        ("", "empty"),
        (bytes(range(256)) * 9, "unknown format"),
        (zipped({"[Content_Types].xml": "", "xl/sheet.xml": ""}), "as CSV"),
        (zipped({"a.csv": CLEAN, "b.csv": CLEAN}), "name one"),
        (CLEAN + "1" * 70_000, "line over the limit"),
        ("1," * 2000 + "\n", "1,000 columns"),
        (
            gzip.compress(gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"1"))))),
            "packed more than",
        ),
    ],
    ids=range(16),
)
def test_what_is_no_raw_recording_is_refused_in_one_line(save, cli, content, cause):
    code, out, err = cli("inspect", save(content))
    assert (code, out) == (2, "")
    assert cause in err
    assert "night.dat" in err
    assert err.count("\n") == 1


def test_a_recording_shorter_than_an_epoch_is_inspected_but_not_classified(save, cli, tmp_path):
    path = save(csv_text(SECONDS[:100], VALUES[:100]))
    assert "too short" in cli("inspect", path).out
    code, _, err = cli("classify", path, "-o", tmp_path / "epochs.csv")
    assert (code, "shorter than one" in err) == (2, True)


def test_a_spreadsheets_copy_gets_the_labels_of_the_clean_file(save, cli, tmp_path):
    seconds, values = np.arange(15_000) / 25, wrist(15_000)
    times = [spelled("%d.%m.%Y %H:%M:%S")(second) for second in seconds.tolist()]
    copy = (
        csv_text(times, np.rint(values * 1000), "Zeit,X,Y,Z")
        .replace(",", ";")
        .replace("\n", "\r\n")
    )
    for name, content in (
        ("a", csv_text(iso_times(seconds), values)),
        ("b", copy.encode("utf-16")),
    ):
        assert cli("classify", save(content), "-o", tmp_path / name).code == 0
    assert (tmp_path / "a").read_text() == (tmp_path / "b").read_text()
    assert (tmp_path / "a").read_text().count("\n") == 21


MOMENTS = pd.Timestamp(START) + pd.to_timedelta(np.arange(len(SECONDS)) * 40, "ms")
FRAME = pd.DataFrame(VALUES, columns=["X", "Y", "Z"])


@pytest.mark.parametrize(
    ("data", "start"),
    [
        (np.column_stack([SECONDS, VALUES]), None),
        ((SECONDS, VALUES * 1000), None),
        ((MOMENTS.to_numpy(), VALUES), START),
        ({"z": VALUES[:, 2], "y": VALUES[:, 1], "x": VALUES[:, 0], "t": SECONDS}, None),
        (FRAME.set_index(MOMENTS), START),
        (FRAME.set_index(MOMENTS.tz_localize("UTC")), START.replace(tzinfo=UTC)),
        (FRAME.set_index(SECONDS), None),
        (FRAME.assign(time=iso_times(SECONDS), who="me"), START),
        (FRAME.assign(time=MOMENTS - MOMENTS[0]), None),
    ],
    ids=range(9),
)
def test_arrays_data_frames_and_their_parquet_files_are_read(tmp_path, data, start):
    sources = [data]
    if isinstance(data, pd.DataFrame):
        data.to_parquet(tmp_path / "night", row_group_size=500)
        sources.append(tmp_path / "night")
    for source in sources:
        assert_clean(read(source))
        assert read(source).start == start


@pytest.mark.parametrize(
    "data", [VALUES, VALUES.T, VALUES.tolist(), pd.DataFrame(VALUES)], ids=range(4)
)
def test_bare_axes_need_a_rate(data):
    with pytest.raises(InputError, match="--rate"):
        read(data)
    assert_clean(read(data, ReadOptions(rate_hz=25)))


@pytest.mark.parametrize(
    "data", [None, 3, [], [[1, 2], [3]], np.zeros((2, 2, 2)), pd.DataFrame(), {}], ids=range(7)
)
def test_an_object_that_is_no_table_is_refused(data):
    with pytest.raises(InputError):
        read(data, ReadOptions(rate_hz=25))


@pytest.mark.parametrize(("name", "degrees"), [("temperature", 31.5), ("Temp (°F)", 88.7)])
def test_temperature_is_kept_in_celsius(save, name, degrees):
    recording = read(save(rows(f"{{s}},{{x}},{{y}},{{z}},{degrees}", f"time,x,y,z,{name}")))
    assert next(recording.chunks()).temperature_c == pytest.approx(31.5)


def test_a_small_table_that_a_spreadsheet_saved_is_read_by_its_names(save):
    text = "Night 1;;\r\n\r\nEPOCH; Start ;P Sleep\r\n0;31.01.2024 22:30;0,25\r\n;;\r\n1;x;\r\n"
    table = read_table(save(text.encode("utf-16"))).with_header("epoch", "start")
    assert table.names == ("epoch", "start", "p_sleep")
    assert table.numbers("p_sleep") == pytest.approx([0.25, np.nan], nan_ok=True)
    assert table.where([True, False]).datetimes("start") == [datetime(2024, 1, 31, 22, 30)]
    with pytest.raises(InputError, match="line 6: 'x' is no date"):
        table.datetimes("start")
