"""The commands, on recordings of heart rate, beats and counts."""

import json
import shutil

import pytest

from dozewood.simulation import write_dataset
from dozewood_codegen.model_file import save_model
from dozewood_codegen.signals.boe2019 import BEATS, COUNTS, DISTAL, HEART_RATE
from kit.inputs import model_on


def saved(folder, *features):
    save_model(model_on(tuple(feature.name for feature in features)), folder / "model.json")
    return folder / "model.json"


@pytest.fixture
def night(shared, tmp_path):
    """The heart rate of one of Walch's people, with the counts beside it."""
    for file in (shared / "data" / "walch").glob("5132496_*"):
        shutil.copy(file, tmp_path)
    return tmp_path / "5132496_cleaned_hr.out"


@pytest.mark.slow
def test_classify_replay_and_the_monitor_write_the_same_epochs(cli, night, tmp_path):
    model = "--model", saved(tmp_path, *HEART_RATE, *COUNTS)
    commands = {
        "classify": [night],
        "replay": [night],
        "monitor": ["--emulate", night, "--speed", 0],
    }
    for name, arguments in commands.items():
        assert cli(name, *arguments, *model, "-o", tmp_path / f"{name}.csv").code == 0
    [text] = {(tmp_path / f"{name}.csv").read_text() for name in commands}
    assert text.count("\n") > 400
    assert ",wake," in text
    assert ",sleep," in text


def test_a_recording_without_a_sensor_that_the_model_needs_is_refused(cli, night, tmp_path):
    for features, missing in ((DISTAL, "skin temperature"), (BEATS, "beat intervals")):
        model = saved(tmp_path, *HEART_RATE, *features)
        result = cli("classify", night, "--model", model, "-o", tmp_path / "out.csv")
        assert result.code == 2
        assert f"has no {missing}, which the model needs" in " ".join(result.err.split())


@pytest.mark.parametrize("command", ["classify", "replay", "features"])
def test_counts_are_refused_where_raw_samples_are_needed(cli, tmp_path, command):
    rows = "".join(f"{60 * row},{row % 5},0,3\n" for row in range(60))
    (tmp_path / "counts.csv").write_text("time,axis1,axis2,axis3\n" + rows)
    result = cli(command, tmp_path / "counts.csv", "-o", tmp_path / "out.csv")
    assert result.code == 2
    assert "holds activity counts" in result.err


def test_a_batch_labels_a_recording_again_when_its_companion_changes(cli, night, tmp_path):
    counts = night.with_name("5132496_cleaned_counts.out")
    arguments = (
        "classify",
        night,
        counts,
        "--model",
        saved(tmp_path, *COUNTS),
        "-o",
        tmp_path / "out",
    )
    texts = []
    for _ in range(2):
        assert cli(*arguments).code == 0
        texts.append((tmp_path / "out" / "5132496_cleaned_hr.csv").read_text())
        counts.write_text("".join(f"{15 * row},{row % 9 * 50}\n" for row in range(900)))
    assert texts[0] != texts[1]


def test_heart_rate_alone_is_described_by_inspect_and_refused_by_the_wrist_s_model(cli, night):
    assert "no raw acceleration" in cli("inspect", night).out
    result = cli("classify", night, "-o", night.with_name("out.csv"))
    assert result.code == 2
    assert "holds heart rate, not raw acceleration" in " ".join(result.err.split())


def test_inspect_lists_the_further_inputs(cli, tmp_path):
    rows = "".join(f"{row / 25},0,0,1,{'' if row % 25 else 60}\n" for row in range(750))
    (tmp_path / "a.csv").write_text("time,x,y,z,hr\n" + rows)
    assert json.loads(cli("inspect", tmp_path / "a.csv", "--json").out)["inputs"] == {
        "heart_rate": 30
    }


@pytest.mark.parametrize(
    ("recipe", "inputs", "missing"),
    [("weitz2022", "given-counts", "activity counts"), ("lykke2023", "clock", "further sensor")],
)
def test_inputs_that_a_raw_recording_lacks_are_named(cli, tmp_path, recipe, inputs, missing):
    manifest = write_dataset(tmp_path, nights=1, hours=0.1)
    variant = "--recipe", recipe, "--inputs", inputs, "-o", tmp_path / "out"
    for command, source in (("features", tmp_path / "simulated-0.csv"), ("train", manifest)):
        result = cli(command, source, *variant)
        assert result.code == 2
        assert f"has no {missing}" in result.err


@pytest.mark.parametrize("command", ["classify", "replay", "features", "quantise"])
@pytest.mark.parametrize("other", ["night_hr.csv", "night_ecg.dat"])
def test_no_output_replaces_a_file_that_is_read_with_the_recording(cli, tmp_path, command, other):
    for name in ("night.csv", "night_hr.csv", "night_ecg.hea", "night_ecg.dat"):
        (tmp_path / name).write_text("mine")
    weights = [tmp_path / "weights.npz"] if command == "quantise" else []
    result = cli(command, *weights, tmp_path / "night.csv", "-o", tmp_path / other)
    assert result.code == 2
    assert "this is an input" in result.err
