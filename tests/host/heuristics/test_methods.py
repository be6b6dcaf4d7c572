"""Every method, from a recording to epochs."""

import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from dozewood.classification import classify
from dozewood.heuristics import METHODS, run_method, run_methods
from dozewood.heuristics.counts import ZeroCrossings
from dozewood.heuristics.grid import blocks
from dozewood.recordings import Calibration, Chunk, Recording
from kit.golden import golden_recording


def restless_then_still(rate_hz):
    """Ten restless minutes, forty still ones, ten restless ones."""
    times = np.arange(round(3600 * rate_hz)) / rate_hz
    restless = (times < 600) | (times >= 3000)
    tilt = restless * (np.sin(times / 3) + 0.4 * np.sin(2 * np.pi * times))
    return times, np.column_stack([0 * tilt, np.sin(tilt + 0.8), np.cos(tilt + 0.8)])


@pytest.mark.parametrize("rate_hz", [10, 12.5, 25, 50, 85.7, 100, 200])
def test_every_scorer_tells_rest_from_movement_at_any_rate(rate_hz):
    recording = Recording.from_arrays(*restless_then_still(rate_hz), rate_hz)
    for name, epochs in run_methods(set(METHODS) - {"nonwear"}, recording).items():
        assert len(epochs) == 120
        assert set(epochs.names[6:16] + epochs.names[104:114]) == {"wake"}, name
        assert set(epochs.names[40:85]) == {"sleep"}, name


def test_holes_are_gaps_just_where_the_engine_has_them():
    times, values = restless_then_still(25)
    holes = [(95, 100), (200, 215), (1500, 1800)]
    kept = ~np.any([(times >= first) & (times < stop) for first, stop in holes], axis=0)
    recording = Recording.from_arrays(times[kept], values[kept], 25)
    engine = classify(recording)
    assert engine.names.count("gap") == 11
    for epochs in run_methods(METHODS, recording).values():
        np.testing.assert_array_equal(epochs.labels == 15, engine.labels == 15)
        np.testing.assert_array_equal(epochs.flags & 2, engine.flags & 2)


def test_the_size_of_the_chunks_changes_nothing(shared):
    whole = golden_recording(shared, "wrist_day_30hz")

    def small_chunks():
        for chunk in whole.chunks():
            for first in range(0, len(chunk.times_s), 7001):
                part = slice(first, first + 7001)
                yield Chunk(chunk.times_s[part], chunk.acceleration_g[part])

    cut = run_methods(METHODS, replace(whole, chunks=small_chunks), calibrate=False)
    for name, epochs in run_methods(METHODS, whole, calibrate=False).items():
        np.testing.assert_array_equal(cut[name].probabilities, epochs.probabilities)


def test_a_long_recording_is_never_held_whole():
    def chunks():
        for first in range(0, 6 * 360_000, 30_000):
            yield Chunk(np.arange(first, first + 30_000) / 100, np.tile([0, 0, 1.0], (30_000, 1)))

    recording = Recording("six hours", 100, None, None, 6 * 360_000, 6 * 3600, chunks)
    tracemalloc.start()
    try:
        run_methods(METHODS, recording)
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak_bytes < recording.sample_count * 8


@pytest.mark.parametrize(("amplitude_g", "crossings"), [(0.2, 60), (0.005, 0)])
def test_a_wave_crosses_zero_twice_a_cycle_unless_it_is_tiny(amplitude_g, crossings):
    wave = 0.7 + amplitude_g * np.sin(2 * np.pi * np.arange(6000) / 50)
    recording = Recording.from_arrays(None, np.column_stack([0 * wave, wave, 0 * wave]), 50)
    meter = ZeroCrossings(50)
    counts = np.concatenate([meter(block) for block in blocks(recording, Calibration())])
    assert counts[1:].tolist() == [crossings] * 3


def test_a_frozen_sensor_is_nonwear_and_a_sleeper_is_not(shared):
    frozen = run_method("nonwear", golden_recording(shared, "wrist_night_frozen_100hz"))
    assert set(frozen.names[300:600]) == {"nonwear"}
    assert set(frozen.names[600:]) == {"wear"}
    assert set(run_method("nonwear", golden_recording(shared, "wrist_night_100hz")).names) == {
        "wear"
    }


def test_one_epoch_is_enough_for_every_method():
    recording = Recording.from_arrays(None, np.tile([0, 0, 1.0], (750, 1)), 25)
    assert {len(epochs) for epochs in run_methods(METHODS, recording).values()} == {1}


def test_the_command_writes_what_the_function_gives(cli, tmp_path):
    source, output = tmp_path / "hour.csv", tmp_path / "epochs.csv"
    rows = np.column_stack(restless_then_still(10))
    np.savetxt(source, rows, "%.3f", ",", header="time,x,y,z", comments="")
    outcome = cli("classify", source, "--method", "Cole_Kripke", "-o", output, "--json")
    assert json.loads(outcome.out)["epochs"] == 120
    labels = [line.split(",")[2] for line in output.read_text().splitlines()[1:]]
    assert labels == classify(source, method="cole-kripke").names


def test_the_help_and_the_refusal_name_every_method(cli, tmp_path):
    refusal = cli("classify", "a.csv", "b.csv", "--method", "magic", "-o", tmp_path)
    assert (refusal.code, refusal.err.count("error")) == (2, 1)
    text = "".join(cli("classify", "--help").out.split())
    assert all(name in refusal.err and name in text for name in METHODS)


def test_a_method_and_a_model_together_are_refused(cli, tmp_path):
    outcome = cli("classify", "a.csv", "--method", "sadeh", "--model", "m.json", "-o", tmp_path)
    assert outcome.code == 2
    assert "only one" in outcome.err
