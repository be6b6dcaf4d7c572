"""What the real samples do not show of each format, on files written to its specification."""

import gzip
import struct
from datetime import UTC, datetime, timedelta

import edfio
import numpy as np
import pytest

from dozewood.epochs import csv_header
from dozewood.recordings import ReadOptions, read, sources
from dozewood.recordings.formats import axivity
from dozewood.recordings.summary import summarise
from dozewood_codegen.errors import DozewoodWarning, InputError
from host.recordings import device_files as files
from host.recordings.device_files import (
    START,
    START_S,
    gt3x_record,
    gt3x_seconds,
    samples_of,
    zipped,
)

VALUES = np.rint(files.wrist(12_000) * 256) / 256
SECONDS = np.arange(len(VALUES)) / 100
GENEACTIV = files.geneactiv_header() + files.geneactiv_pages(VALUES)
CWA = files.CWA_HEADER + files.cwa_sectors(VALUES)
LOG = gt3x_seconds(VALUES)


def gt3x(log, **info):
    return zipped({"log.bin": log, "info.txt": files.gt3x_info(**info)})


@pytest.mark.parametrize("content", [GENEACTIV, CWA, gt3x(LOG)], ids=["bin", "cwa", "gt3x"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: zipped({"a/b": data})])
def test_a_device_file_is_read_through_any_wrapping_in_any_pieces(save, monkeypatch, content, pack):
    monkeypatch.setattr(sources, "PIECE_BYTES", 1237)
    monkeypatch.setattr(axivity, "SLICE_SECTORS", 40)
    recording = read(save(pack(content)))
    times, values = samples_of(recording)
    assert (recording.start, recording.sample_rate_hz) == (START, 100)
    assert np.array_equal(times, SECONDS)
    assert np.array_equal(values, VALUES)


@pytest.mark.parametrize("harm", [b"", b"\xff" * 7, bytes(7)], ids=["lost", "changed", "zeroed"])
@pytest.mark.parametrize(
    ("data", "wrap", "lost"),
    [(GENEACTIV, bytes, 300), (CWA, bytes, 80), (LOG, gt3x, 100)],
    ids=["bin", "cwa", "gt3x"],
)
def test_damage_costs_its_own_block_and_no_more(save, data, wrap, lost, harm):
    at = len(data) // 2 + 400
    with pytest.warns(DozewoodWarning, match="left out .* damaged"):
        times, values = samples_of(read(save(wrap(data[:at] + harm + data[at + 7 :]))))
    assert len(values) == len(VALUES) - lost
    assert np.array_equal(values, VALUES[np.rint(times * 100).astype(int)])


@pytest.mark.parametrize(
    "content",
    [GENEACTIV, CWA, zipped({"info.txt": files.gt3x_info(), "log.bin": LOG})],
    ids=range(3),
)
def test_a_device_file_cut_short_gives_all_before_the_cut(save, content):
    with pytest.warns(DozewoodWarning, match="cut short|end of the zip"):
        _, values = samples_of(read(save(content[: len(content) // 2 + 99])))
    assert len(values) > 5000
    assert np.array_equal(values, VALUES[: len(values)])


def test_a_geneactiv_rate_may_have_a_decimal_comma(save):
    recording = read(
        save(files.geneactiv_header("85,7") + files.geneactiv_pages(VALUES, 0, "85,7"))
    )
    assert recording.sample_rate_hz == 85.7
    assert recording.duration_s == pytest.approx(12_000 / 85.7, abs=0.002)


@pytest.mark.parametrize("true_hz", [98.4, 101.7])
def test_an_axivitys_samples_follow_its_sectors_clock(save, true_hz):
    recording = read(save(files.CWA_HEADER + files.cwa_sectors(VALUES, 0, true_hz)))
    assert samples_of(recording)[0] == pytest.approx(np.arange(len(VALUES)) / true_hz, abs=0.03)


SLEEP_MODE = gt3x_record(21, 0, struct.pack("<HHI", 1, 2, 4))


@pytest.mark.parametrize(
    ("before", "between", "pause_s", "idle_s"),
    [
        (b"", gt3x_record(3, 60, b"\x08") + gt3x_record(3, 7260, b"\x09"), 7200, 7200),
        (b"", gt3x_record(3, 60, b"\x08") + gt3x_record(3, 160, b"\x09"), 600, 100),
        (b"", gt3x_record(3, 60, b"\x08") + gt3x_record(0, 90, b"\x5a"), 600, 30),
        (b"", gt3x_record(3, 60, b"\x08"), 200_000, 0),
        (b"", b"", 600, 0),
        (SLEEP_MODE, b"", 600, 600),
        (SLEEP_MODE, b"", 7200, 0),
        (SLEEP_MODE, gt3x_record(0, 90, b"\x5a"), 600, 0),
        (b"", bytes(5), 0, 0),
    ],
    ids=range(9),
)
def test_idle_sleep_is_filled_and_any_other_pause_is_a_hole(save, before, between, pause_s, idle_s):
    log = before + gt3x_seconds(VALUES[:6000]) + between + gt3x_seconds(VALUES[6000:], 60 + pause_s)
    recording = read(save(gt3x(log)))
    summary = summarise(recording)
    assert (summary.samples, summary.filled) == (12_000, idle_s * 100)
    assert summary.holes_s == pytest.approx(pause_s - idle_s)
    assert (samples_of(recording)[1][5999 : 6000 + idle_s * 100] == VALUES[5999]).all()


@pytest.mark.parametrize(
    ("info", "first"),
    [
        ({"serial": "NEO1"}, np.array([8, 6, -323]) / 341),
        ({"serial": "MOS2"}, np.array([8, 6, -323]) / 256),
        ({"serial": "MOS2", "firmware": "1.6.0"}, np.array([6, -8, -323]) / 256),
    ],
)
def test_twelve_bit_records_give_the_specifications_example(save, info, first):
    record = gt3x_record(0, 0, bytes.fromhex("00 60 08 EB D0 07 00 9E BF 00 70 08 EB F0"))
    _, values = samples_of(read(save(gt3x(record, rate_hz=3, **info))))
    assert len(values) == 3
    assert values[0] == pytest.approx(first)


def actilife(order, day, body):
    return (
        "------------ Data File Created By ActiGraph GT3X+ ActiLife v6.13.4 Firmware v1.9.2 date "
        f"format {order} at 100 Hz  Filter Normal -----------\nSerial Number: MOS2\n"
        f"Start Time 23:59:00\nStart Date {day}\nEpoch Period (hh:mm:ss) 00:00:00\n"
        f"Download Time 10:00:00\nDownload Date {day}\nCurrent Memory Address: 0\n"
        f"Current Battery Voltage: 4,07     Mode = 12\n{'-' * 50}\n{body}"
    )


@pytest.mark.parametrize(
    ("order", "day"),
    [("M/d/yyyy", "2/1/2024"), ("dd/MM/yyyy", "01/02/2024"), ("yyyy-MM-dd", "2024-02-01"),
     ("dd.MM.yy", "01.02.24"), ("dd-MMM-yy", "01-Feb-24"), ("d. M. yyyy", "1. 2. 2024")],
)  # fmt: skip
@pytest.mark.parametrize("layout", ["bare", "quoted commas", "timed"])
def test_actilifes_banner_settles_the_date(save, order, day, layout):
    lines = ["Timestamp,Accelerometer X,Accelerometer Y,Accelerometer Z"] * (layout == "timed")
    for index, row in enumerate(VALUES[:300].tolist()):
        cells = [f'"{v}"'.replace(".", ",") if "commas" in layout else str(v) for v in row]
        lines.append(",".join([f"{day} 23:59:{index / 100:06.3f}"] * (layout == "timed") + cells))
    recording = read(save(actilife(order, day, "\n".join(lines))))
    assert recording.start == datetime(2024, 2, 1, 23, 59)
    assert np.array_equal(samples_of(recording)[1], VALUES[:300])


@pytest.mark.parametrize(("zero", "per_g"), [(127, 64), (513.5, 1019 / 8)])
def test_a_compressed_activpal_export_is_expanded(save, zero, per_g):
    counts = np.rint(VALUES[:2000] * per_g + zero).astype(int)
    counts[100:900] = counts[100]
    lines = [
        f"{(START_S + n / 20) / 86400 + 25569:.10f};{n};{x};{y};{z}"
        for n, (x, y, z) in enumerate(counts.tolist())
        if not 100 < n < 900
    ]
    recording = read(save("\n".join(["sep=;", "Time;Sample index;X;Y;Z", *lines])))
    times, values = samples_of(recording)
    assert (recording.start, summarise(recording).filled) == (START, 799)
    assert np.array_equal(times, np.arange(2000) / 20)
    assert values == pytest.approx((counts - zero) / per_g)


@pytest.mark.parametrize("start", [f"{START_S:.6f}", str(START)])
def test_an_empatica_session_keeps_its_skin_temperature(save, start):
    rows = "\n".join(",".join(f"{v * 64:.0f}" for v in row) for row in VALUES[:640])
    session = {
        "ACC.csv": f"{start}, {start}, {start}\n32.0, 32.0, 32.0\n{rows}\n",
        "TEMP.csv": f"{start}\n4.0\n" + "31.0\n" * 40 + "33.0\n" * 40,
        "EDA.csv": "",
        "info.txt": "About",
    }
    recording = read(save(zipped(session)))
    assert (recording.start, recording.duration_s) == (START.replace(tzinfo=UTC), 20)
    assert next(recording.chunks()).temperature_c.tolist() == [31] * 320 + [33] * 320


def test_a_pause_in_phyphox_is_a_hole(save):
    names = ['"Time (s)"', *(f'"Acceleration {axis} (m/s^2)"' for axis in "xyz")]
    events = (
        '"event","experiment time","system time","system time text"\n'
        f'"START",0.0E0,{START_S:.3f},"2024-01-16 00:59:00.000 UTC+01:00"\n'
        f'"PAUSE",6.0E1,{START_S + 60:.3f},""\n"START",6.0E1,{START_S + 160:.3f},""\n'
    )
    table = files.csv_text(SECONDS, VALUES * 9.80665, ",".join(names))
    recording = read(save(zipped({"Raw Data.csv": table, "meta/time.csv": events})))
    assert recording.start.isoformat() == "2024-01-16T00:59:00+01:00"
    assert summarise(recording).longest_holes == [pytest.approx((60, 100))]
    assert samples_of(recording)[1] == pytest.approx(VALUES)


def test_sensor_loggers_gravity_is_put_back(save):
    def table(values):
        times = [f"{(START_S + second) * 1000:.0f}000000,{second}" for second in SECONDS]
        return files.csv_text(times, values[:, ::-1] * 9.80665, "time,seconds_elapsed,z,y,x")

    gravity = VALUES / np.linalg.norm(VALUES, axis=1, keepdims=True)
    export = {
        "Accelerometer.csv": table(VALUES - gravity),
        "Metadata.csv": "version,device name,recording timezone\n3,Phone,Europe/Oslo\n",
    }
    with pytest.raises(InputError, match="no gravity"):
        read(save(zipped(export)))
    for more in ({"Gravity.csv": table(gravity)}, {"TotalAcceleration.csv": table(VALUES)}):
        recording = read(save(zipped(export | more)))
        assert recording.start.isoformat() == "2024-01-16T00:59:00+01:00"
        assert samples_of(recording)[1] == pytest.approx(VALUES, abs=1e-9)


def edf_bytes(kind=edfio.Edf, signal=edfio.EdfSignal):
    signals = [
        signal(
            VALUES[:, i], 100, label=f"ACC {axis}", physical_dimension="g", physical_range=(-4, 4)
        )
        for i, axis in enumerate("XYZ")
    ]
    signals += [signal(SECONDS, 100, label=axis, physical_dimension="mV") for axis in "XYZ"]
    signals.append(signal(np.linspace(30, 31, 120), 1, label="Temp", physical_dimension="degC"))
    recording = edfio.Recording(startdate=START.date())
    return kind(signals, recording=recording, starttime=START.time(), annotations=[]).to_bytes()


@pytest.mark.parametrize("kinds", [(edfio.Edf, edfio.EdfSignal), (edfio.Bdf, edfio.BdfSignal)])
def test_an_edf_files_axes_range_and_temperature_are_found(save, kinds):
    recording = read(save(edf_bytes(*kinds)))
    assert (recording.start, recording.range_g) == (START, 4)
    assert samples_of(recording)[1] == pytest.approx(VALUES, abs=1e-4)
    assert next(recording.chunks()).temperature_c[[0, -1]] == pytest.approx([30, 31])


def test_an_interruption_of_an_edf_file_is_a_hole(save):
    data = edf_bytes().replace(b"EDF+C", b"EDF+D")
    for second in range(100, 120):
        data = data.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 500))
    assert summarise(read(save(data))).longest_holes == [pytest.approx((100, 500))]


def test_an_edf_file_cut_short_says_what_was_lost(save):
    with pytest.warns(DozewoodWarning, match="9 of its 120 data records"):
        assert read(save(edf_bytes()[:-10_000])).duration_s == 111


def test_a_device_clock_takes_the_zone_it_is_given(save):
    start = read(save(CWA), ReadOptions(timezone="-05:00")).start
    assert (start.replace(tzinfo=None), start.utcoffset()) == (START, timedelta(hours=-5))


@pytest.mark.parametrize("command", ["inspect", "replay"])
@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            csv_header(["wake", "sleep"])
            + "".join(f"{epoch},{30 * epoch},wake,,0.9,0.1\n" for epoch in range(99)),
            "holds labels",
        ),
        ("recording,hypnogram,subject\nanna.csv,anna.txt,anna\n", "is a manifest"),
    ],
    ids=["epochs", "manifest"],
)
def test_dozewoods_other_tables_are_named_for_what_they_are(cli, tmp_path, command, text, said):
    (tmp_path / "night.csv").write_text(text)
    outcome = cli(command, str(tmp_path / "night.csv"))
    assert outcome.code == 2
    assert said in outcome.err
