"""R peaks in record 100 of the MIT-BIH Arrhythmia Database, against its cardiologists' marks."""

import edfio
import numpy as np
import pytest
from scipy.signal import resample_poly

from dozewood.recordings import read
from dozewood.recordings.series.devices import read_wfdb_ecg
from dozewood.recordings.series.ecg import find_r_peaks
from dozewood_codegen.errors import InputError

RATE_HZ = 360
BEAT_CODES = range(1, 14)
SKIP, TEXT = 59, 63


@pytest.fixture(scope="module")
def ecg(shared):
    rate_hz, steps = read_wfdb_ecg(shared / "data" / "mitdb" / "100.hea")
    checksum = int(steps.sum()) % 2**16 - 2**16
    assert (rate_hz, len(steps), steps[0], checksum) == (RATE_HZ, 650_000, 995, -22_131)
    return (steps - 1024) / 200


@pytest.fixture(scope="module")
def marks_s(shared):
    """An annotation is six bits of code and ten of time since the last."""
    words = iter(np.fromfile(shared / "data" / "mitdb" / "100.atr", "<u2").tolist())
    sample, beats = 0, []
    for word in words:
        code, number = divmod(word, 1024)
        if code == TEXT:
            for _ in range((number + 1) // 2):
                next(words)
        elif code < SKIP:
            sample += number
            beats += [sample] * (code in BEAT_CODES)
    assert len(beats) == 2273
    return np.array(beats) / RATE_HZ


def share_near(these_s, those_s):
    return np.mean(abs(these_s[:, None] - those_s).min(axis=1) < 0.05)


def disturbed(ecg):
    """Simulated: upside down, with wander, mains hum, muscle noise and a gain that falls to 1/4."""
    times_s = np.arange(len(ecg)) / RATE_HZ
    noise = np.sin(2 * np.pi * 0.3 * times_s) + 0.3 * np.sin(2 * np.pi * 50 * times_s)
    noise += np.random.default_rng(0).normal(0, 0.1, len(ecg))
    return (noise - ecg) * np.where(times_s < 900, 1, 0.25), RATE_HZ


@pytest.mark.parametrize(
    "change",
    [lambda ecg: (ecg, RATE_HZ), disturbed, lambda ecg: (resample_poly(ecg, 13, 36), 130)],
    ids=["as recorded", "disturbed", "at 130 Hz"],
)
def test_995_in_1000_beats_are_found_and_as_few_invented(ecg, marks_s, change):
    found_s = find_r_peaks(*change(ecg))
    sensitivity, precision = share_near(marks_s, found_s), share_near(found_s, marks_s)
    print(f"\n{len(found_s)} beats: sensitivity {sensitivity:.4f}, precision {precision:.4f}")
    assert min(sensitivity, precision) >= 0.995


@pytest.mark.parametrize("noise_mv", [0, 0.02, 0.5])
def test_a_lead_that_came_off_gives_no_beats(ecg, noise_mv):
    loose = ecg[: 300 * RATE_HZ].copy()
    loose[100 * RATE_HZ : 200 * RATE_HZ] = np.random.default_rng(0).normal(0, noise_mv, 36_000)
    found_s = find_r_peaks(loose, RATE_HZ)
    assert not ((found_s > 108) & (found_s < 192)).any()
    assert (found_s > 210).sum() > 100


def test_an_ecg_in_wfdb_edf_or_csv_is_read_as_intervals(shared, tmp_path, ecg, marks_s):
    minute = ecg[: 60 * RATE_HZ]
    edfio.Edf([edfio.EdfSignal(minute, RATE_HZ, label="ECG II")]).write(tmp_path / "a.edf")
    table = np.column_stack([np.arange(len(minute)) / RATE_HZ, minute])
    np.savetxt(tmp_path / "b.csv", table, "%.4f", ",", header="time,ecg", comments="")
    for path in (shared / "data" / "mitdb" / "100.dat", tmp_path / "a.edf", tmp_path / "b.csv"):
        intervals_s = read(path, needs_samples=False).series["beat_interval"].values
        np.testing.assert_allclose(intervals_s[:70], np.diff(marks_s)[:70], atol=0.006)


def test_a_header_without_its_signals_says_so(shared, tmp_path):
    (tmp_path / "100.hea").write_bytes((shared / "data" / "mitdb" / "100.hea").read_bytes())
    with pytest.raises(InputError, match=r"100\.dat: cannot be read"):
        read(tmp_path / "100.hea", needs_samples=False)
