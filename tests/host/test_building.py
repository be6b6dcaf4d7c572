"""`dozewood build`, as a user runs it."""

import json

import pytest

from dozewood_codegen.model_file import save_model
from kit.models import STAGES, random_model

FEATURES = ("enmo_mean", "anglez_mean")


@pytest.fixture
def model_path(tmp_path):
    save_model(random_model(FEATURES), tmp_path / "model.json")
    return tmp_path / "model.json"


def contents(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    return {path.relative_to(folder): path.read_bytes() for path in files}


def test_the_json_describes_the_files_written(cli, model_path, tmp_path):
    code, out, err = cli("build", "--model", model_path, "-o", tmp_path / "a b", "--json")
    facts = json.loads(out)
    assert (code, err, facts["elf"]) == (0, "", str(tmp_path / "a b" / "firmware.elf"))
    records = (tmp_path / "a b" / "firmware.hex").read_text().split()
    assert facts["flash_bytes"] == sum(int(each[1:3], 16) for each in records if each[7:9] == "00")
    assert 0 < facts["engine_flash_bytes"] < facts["flash_bytes"]
    assert 0 < facts["engine_stack_bytes"] < facts["engine_ram_bytes"] < facts["ram_bytes"]
    assert facts["engine_stack_bytes"] < facts["stack_bytes"] < facts["ram_bytes"]
    assert (facts["model_hash"], facts["float_helpers"]) == (random_model(FEATURES).hash, [])


def test_two_builds_are_the_same_and_hold_no_path(cli, model_path, tmp_path):
    for name in ("one", "two"):
        assert cli("build", "--model", model_path, "-o", tmp_path / name).code == 0
    files = contents(tmp_path / "one")
    assert files == contents(tmp_path / "two")
    for path in (tmp_path, tmp_path.home(), "dozewood-"):
        assert not [name for name, content in files.items() if f"{path}".encode() in content]


def test_a_build_into_a_project_leaves_its_readme_and_model(cli, model_path, tmp_path):
    (tmp_path / "README.md").write_text("mine")
    before = contents(tmp_path)
    assert cli("build", "--model", model_path, "-o", tmp_path).code == 0
    assert before.items() < contents(tmp_path).items()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--target", "avr"], "Choose from cortex-m0plus"),
        (["--backend", "tflite"], "Choose from emlearn"),
        (["--compiler", "tcc"], "Choose from zig"),
        (["--board", "uno"], "Choose from emulator"),
        (["--board", "microbit", "--target", "rv32imc"], "Use --target cortex-m0plus"),
        (["--model", "missing.json"], "missing.json"),
        (["-o", "model.json"], "model.json: is a file"),
        (["-o", "model.json/inside"], "Choose another"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(
    cli, model_path, monkeypatch, options, message
):
    monkeypatch.chdir(model_path.parent)
    before = contents(model_path.parent)
    code, out, err = cli("build", "--model", model_path, "-o", "out", *options)
    assert (code, out, len(err.splitlines())) == (2, "", 1)
    assert message in err
    assert contents(model_path.parent) == before


@pytest.mark.slow
def test_a_log_of_under_fourteen_days_is_warned_of(cli, model_path, tmp_path):
    save_model(random_model(FEATURES, STAGES), model_path)
    code, _, err = cli(
        "build", "--model", model_path, "--board", "microbit", "-o", tmp_path / "out"
    )
    assert code == 0
    assert "holds 7.3 days, not 14" in err
