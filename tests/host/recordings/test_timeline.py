"""Epochs follow the stamps, whatever is wrong with them."""

import gzip
import tracemalloc
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from dozewood.classification import classify
from dozewood.recordings import ReadOptions, fit_calibration, read, sources
from dozewood.recordings.summary import summarise
from dozewood.recordings.tables import text
from dozewood.recordings.timeline import blocks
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

SECONDS = np.arange(6000) / 25
VALUES = wrist(len(SECONDS))


@pytest.mark.parametrize(
    ("true_hz", "nominal_hz"), [(98.4, 100), (85.7, 85.7), (12.5, 12.5), (37, 37)]
)
def test_epochs_follow_the_clock_and_not_the_count_of_samples(save, true_hz, nominal_hz):
    seconds = np.arange(round(301 * true_hz)) / true_hz
    recording = read(save(csv_text(iso_times(seconds), wrist(len(seconds)))))
    assert recording.sample_rate_hz == pytest.approx(nominal_hz, rel=1e-3)
    assert samples_of(recording)[0] == pytest.approx(seconds, abs=0.0021)
    assert len(classify(recording)) == 10


def test_a_hole_a_stretch_at_1_hz_and_rows_of_zeros_are_gaps():
    seconds, values = np.arange(9000) / 25, wrist(9000)
    epoch = seconds // 30
    values[epoch == 9] = 0
    keep = ~np.isin(epoch, (2, 3)) & ((epoch != 6) | (seconds % 1 == 0))
    with pytest.warns(DozewoodWarning, match="750 rows of 0,0,0"):
        recording = read((seconds[keep], values[keep]))
    gaps = [index for index, name in enumerate(classify(recording).names) if name == "gap"]
    assert gaps == [2, 3, 6, 9]
    assert summarise(recording).longest_holes[0] == pytest.approx((60, 60))


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        (np.r_[0:3000, 2999:6000], "1 samples that repeat"),
        (np.r_[0:3000, 2000:6000], "1,000 samples that repeat"),
        (np.r_[0:6000, 0:6000], "6,000 samples that repeat"),
        (np.repeat(np.arange(6000), 2), "6,000 samples that repeat"),
        (np.r_[3000:6000, 0:3000], "out of order"),
        (np.r_[0:100, 101, 100, 102:6000], None),
        (np.r_[5999:-1:-1], None),
    ],
    ids=range(7),
)
def test_rows_written_twice_or_out_of_order_give_the_clean_recording(recwarn, rows, warning):
    times, values = samples_of(read((SECONDS[rows], VALUES[rows])))
    assert np.array_equal(times, SECONDS)
    assert np.array_equal(values, VALUES)
    assert [warning in str(each.message) for each in recwarn] == ([True] if warning else [])


@pytest.mark.parametrize("row", [0, 1, 3000, 5998, 5999])
@pytest.mark.parametrize("wild", [0.0, START_S + 3600 * 5, START_S - 3600, START_S * 2, 1e300])
def test_one_wild_stamp_costs_one_sample(row, wild):
    stamps = START_S + SECONDS
    stamps[row] = wild
    with pytest.warns(DozewoodWarning, match="left out 1 "):
        recording = read((stamps, VALUES))
    assert np.array_equal(samples_of(recording)[1], np.delete(VALUES, row, axis=0))
    assert recording.duration_s <= 240


def test_a_recording_that_spans_years_is_refused():
    with pytest.raises(InputError, match="over the limit of 366"):
        read((START_S + SECONDS + (SECONDS > 100) * 4e8, VALUES))


@pytest.mark.parametrize("change", [datetime(2024, 3, 31, 1), datetime(2024, 10, 27, 1)])
@pytest.mark.parametrize("told", ["offsets", "option", "nothing"])
def test_a_change_of_summer_time_is_neither_a_hole_nor_a_repeat(save, recwarn, change, told):
    first = change.replace(tzinfo=UTC) - timedelta(minutes=2)
    local = [(first + timedelta(seconds=s)).astimezone(ZoneInfo("Europe/Oslo")) for s in SECONDS]
    times = [(t if told == "offsets" else t.replace(tzinfo=None)).isoformat() for t in local]
    options = ReadOptions(timezone="Europe/Oslo" if told == "option" else None)
    recording = read(save(csv_text(times, VALUES)), options)
    assert np.array_equal(samples_of(recording)[0], SECONDS)
    assert recording.start.isoformat() == times[0] + (
        local[0].isoformat()[-6:] if told == "option" else ""
    )
    assert ["--timezone" in str(each.message) for each in recwarn] == [True] * (told == "nothing")


def test_an_hour_missing_on_an_ordinary_night_stays_a_hole(save):
    seconds = SECONDS + (SECONDS >= 60) * 3600
    with pytest.warns(DozewoodWarning, match="an hour is missing"):
        recording = read(save(csv_text(iso_times(seconds), VALUES)))
    assert recording.duration_s == 3840


def test_stamps_cut_to_the_minute_are_spread(save):
    moments = [START + timedelta(seconds=second + 20) for second in SECONDS]
    recording = read(save(csv_text([f"{moment:%d/%m/%Y %H:%M}" for moment in moments], VALUES)))
    assert recording.start == moments[0]
    assert np.array_equal(samples_of(recording)[0], SECONDS)


def test_packets_stamped_as_they_arrived_leave_no_holes():
    rows = np.arange(len(SECONDS))
    recording = read((rows // 10 * 0.4 + rows % 10 * 1e-4, VALUES))
    assert np.array_equal(samples_of(recording)[0], SECONDS)


def test_a_clock_that_is_set_back_keeps_the_earlier_samples_and_the_rate():
    with pytest.warns(DozewoodWarning, match="2,501 samples that repeat or go back"):
        recording = read((SECONDS - (SECONDS >= 120) * 100.06, VALUES))
    assert recording.sample_rate_hz == 25
    assert np.array_equal(samples_of(recording)[1][:3000], VALUES[:3000])


def test_a_long_start_without_values_is_left_out(save):
    times = iso_times(np.arange(12_000) / 25)
    text = csv_text(
        times[6000:], VALUES, "\n".join(["time,x,y,z", *(f"{t},,," for t in times[:6000])])
    )
    with pytest.warns(DozewoodWarning, match="left out 6,000 of 12,000 rows"):
        assert np.array_equal(samples_of(read(save(text)))[1], VALUES)


def test_bad_rows_are_left_out_and_counted(save):
    lines = csv_text(SECONDS, VALUES).split("\n")
    lines[11], lines[21], lines[31] = "0.4,,0,1", "0.8,#VALUE!,0,1", lines[31] + lines[32]
    lines[41], lines[51] = lines[0], '"2.0,0,0'
    with pytest.warns(DozewoodWarning, match="left out 5 of 6,000 rows .* data row 11"):
        times, _ = samples_of(read(save("\n".join(lines))))
    assert np.array_equal(times, np.delete(SECONDS, [10, 20, 30, 40, 50]))


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"a.csv": data})])
def test_a_packed_file_cut_short_gives_its_sound_rows(save, pack):
    packed = pack(csv_text(SECONDS, VALUES).encode())
    with pytest.warns(DozewoodWarning, match=r"cut short|end of the zip"):
        _, values = samples_of(read(save(packed[: len(packed) // 2])))
    assert len(values) > 2500
    assert np.array_equal(values, VALUES[: len(values)])


def test_no_result_depends_on_the_size_of_chunks(save, monkeypatch):
    random = np.random.default_rng(1)
    seconds = np.cumsum(random.uniform(0.03, 0.05, 60_000) + (random.random(60_000) < 1e-4) * 45)
    path = save(csv_text(iso_times(seconds), wrist(len(seconds)) * 1.02 + 0.03))
    whole = read(path)
    monkeypatch.setattr(blocks, "CHUNK_SAMPLES", 1001)
    monkeypatch.setattr(sources, "PIECE_BYTES", 9973)
    monkeypatch.setattr(text, "BLOCK_BYTES", 9973)
    cut = read(path)
    assert len(list(cut.chunks())) > 50
    assert fit_calibration(cut) == fit_calibration(whole)
    assert fit_calibration(cut).applied
    assert np.array_equal(classify(cut).features, classify(whole).features)
    assert np.array_equal(samples_of(cut)[0], samples_of(whole)[0])


@pytest.mark.parametrize(
    "filler", [b"\n", b"a", b"a" * 999 + b"\n", b"\x00", b"9,0,0,1\n"], ids=range(5)
)
def test_a_file_that_unpacks_to_gigabytes_of_nothing_is_refused_in_small_memory(save, filler):
    rest = gzip.compress(filler * ((1 << 20) // len(filler))) * 4096
    path = save(gzip.compress(csv_text(SECONDS, VALUES).encode() * 2) + rest)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"MiB on end|line over the limit|within one second"):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < 100 << 20
    finally:
        tracemalloc.stop()
