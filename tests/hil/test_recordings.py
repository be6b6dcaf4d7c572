"""A folder of recordings is blessed once, and then fails for any change of label or cost."""

import json
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from dozewood import classify
from dozewood.simulation import simulate_night, write_recording
from dozewood_codegen.files import cache_folder
from dozewood_codegen.firmware import build_firmware
from dozewood_codegen.model_file import save_model
from dozewood_hil.benches import emulator
from kit.models import random_model
from kit.wearables import small_firmware, small_model, write_night

PAGE = Path(__file__).parents[2] / "docs" / "hil.md"
BUILD = "emulator:cortex-m0plus packed"


class Repository:
    """One blessed night, for the small model."""

    def __init__(self, folder, run_pytest):
        self.run = lambda *arguments: run_pytest("--dut=bench.toml", *arguments)
        self.nights = folder / "nights"
        self.nights.mkdir()
        self.night, _, model = write_night(self.nights, 12)
        self.model = model.rename(folder / "model.json")
        (self.nights / "README.md").write_text("No recording.")
        (folder / "bench.toml").write_text("dut='emulator'\nmodel='model.json'\nbackend='packed'")
        self.file = self.nights / "dozewood-expected.json"
        assert "3 passed" in self.run("--bless", "nights").text
        self.expected = json.loads(self.file.read_text())
        self.blessed = self.expected["recordings"]["night.csv"]

    def save(self):
        self.file.write_text(json.dumps(self.expected, sort_keys=True))


@pytest.fixture
def repository(tmp_path, run_pytest):
    return Repository(tmp_path, run_pytest)


def test_blessing_stores_the_references_labels_and_changes_no_byte_again(repository):
    names = classify(repository.night, small_model()).names
    changes = {str(at): name for at, name in enumerate(names) if names[at - 1 : at] != [name]}
    assert (repository.blessed["epochs"], repository.blessed["labels"]) == (12, changes)
    assert len(changes) > 1
    before = repository.file.read_bytes()
    assert repository.run("--bless", "nights").code == 0
    assert repository.file.read_bytes() == before


def test_junit_carries_the_hashes_the_target_and_the_costs(repository, tmp_path):
    assert repository.run("--junitxml=out.xml").code == 0
    case = ElementTree.parse(tmp_path / "out.xml").find(".//testcase[@name='costs[night.csv]']")
    facts = {each.get("name"): each.get("value") for each in case.iter("property")}
    assert facts["firmware_hash"] == small_firmware().digest
    assert facts["model_hash"] == small_model().hash
    assert facts["target"] == "emulator:cortex-m0plus"
    assert int(facts["flash_bytes"]) == small_firmware().flash_bytes
    assert int(facts["engine_instructions"]) > 12 * 750


def test_another_model_fails_at_the_first_epoch_that_differs(repository, tmp_path):
    other = random_model(small_model().features, seed=5, smoothing_epochs=1)
    save_model(other, repository.model)
    old, new = (classify(repository.night, model).names for model in (small_model(), other))
    first = next(at for at in range(12) if old[at] != new[at])
    run = repository.run("-k", "labels")
    assert run.code == 1
    assert f"epoch {first}, at {30 * first} s: {old[first]} was blessed" in run.text
    assert "pytest --bless nights --dut bench.toml" in run.text
    (log,) = (tmp_path / "dozewood-logs").iterdir()
    assert "< detail" in log.read_text()


def test_one_unit_over_any_budget_fails_unless_there_is_headroom(repository):
    budgets = [repository.expected["sizes"][BUILD], repository.blessed["costs"][BUILD]]
    for costs in budgets:
        costs.update({name: cost - 1 for name, cost in costs.items()})
    repository.save()
    run = repository.run()
    assert "2 failed, 1 passed" in run.text
    for name in ("flash_bytes", "ram_bytes", "stack_bytes", "engine_instructions"):
        assert re.search(rf"^{name}: [\d,]+ is 1 over its budget", run.text, re.MULTILINE)
    repository.expected["headroom_percent"] = 2
    repository.save()
    assert repository.run().code == 0


def test_a_new_or_missing_recording_fails_until_it_is_blessed(repository):
    repository.night.rename(repository.nights / "=other night.csv")
    run = repository.run()
    assert "night.csv: it cannot be read" in run.text
    assert "=other night.csv: it has not been blessed" in run.text
    assert repository.run("--bless", "nights").code == 0
    assert "3 passed" in repository.run().text


def test_firmware_that_differs_from_the_reference_is_never_blessed(repository, monkeypatch):
    wrong = random_model(small_model().features, seed=5, smoothing_epochs=1)
    monkeypatch.setattr(type(wrong), "hash", small_model().hash)
    firmware = build_firmware(wrong, backend="packed")
    monkeypatch.setattr(emulator, "build_firmware", lambda *_: firmware)
    run = repository.run("--bless", "nights")
    assert run.code == 1
    assert re.search(r"differs from the reference in .* The first is epoch \d+, votes", run.text)
    assert json.loads(repository.file.read_text())["recordings"]["night.csv"] == repository.blessed


def test_read_options_in_the_file_are_used_and_kept(repository):
    rows = repository.night.read_text().splitlines()
    repository.night.write_text("".join(row.partition(",")[2] + "\n" for row in rows))
    assert repository.run().code == 1
    repository.blessed["read"] = {"rate_hz": 25}
    repository.save()
    assert repository.run("--bless", "nights").code == 0
    assert repository.run().code == 0


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("<<<<<<< HEAD", "not JSON"),
        ("[]", "the file is wrong"),
        ('{"version": 2}', "Upgrade dozewood"),
        ('{"version": 1, "recordings": {"a": {"epochs": 2, "labels": {"1": "x"}}}}', "epoch 0"),
    ],
)
def test_a_bad_expectations_file_is_named_and_unchanged(run_pytest, tmp_path, content, message):
    (tmp_path / "night.csv").touch()
    (tmp_path / "dozewood-expected.json").write_text(content)
    run = run_pytest("--bless", ".")
    assert run.code != 0
    assert "dozewood-expected.json: " in run.text
    assert message in run.text
    assert (tmp_path / "dozewood-expected.json").read_text() == content


@pytest.mark.parametrize(("name", "message"), [(".", "no recording"), ("x", "no such folder")])
def test_a_folder_without_recordings_cannot_be_blessed(run_pytest, tmp_path, name, message):
    run = run_pytest("--bless", name)
    assert (run.code, message in run.text) == (pytest.ExitCode.USAGE_ERROR, True)
    assert not list(tmp_path.iterdir())


def test_a_file_from_another_sensor_is_no_recording_of_its_own(run_pytest, tmp_path):
    for name in ("a.csv", "a_hr.csv", "b_acc.csv", "b_temp.csv", "c_counts.csv", "c_hr.csv"):
        (tmp_path / name).touch()
    listed = run_pytest("--bless", ".", "--collect-only", "-q").text
    assert re.findall(r"labels\[(.*)\]", listed) == ["a.csv", "b_acc.csv", "c_counts.csv"]


@pytest.mark.slow
def test_the_docs_page_leads_from_nothing_to_a_green_run(tmp_path, monkeypatch):
    """Every command of its first section and its CI example, but pip's, and then its own test."""
    page, project = PAGE.read_text(), tmp_path / "project"
    project.mkdir()
    write_recording(tmp_path / "night.csv", simulate_night(0, 0.5)[0])
    monkeypatch.setenv("DOZEWOOD_CACHE", str(cache_folder("")))
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")

    def follow(commands):
        script = "\n".join(line for line in commands if not line.startswith("pip install"))
        run = subprocess.run(["sh", "-ec", script], cwd=project, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout + run.stderr
        return run.stdout.splitlines()[-1]

    subprocess.run(["git", "init", "--quiet"], cwd=project, check=True)
    assert "3 passed" in follow(re.search(r"```sh\n(.*?)```", page, re.DOTALL)[1].splitlines())
    (project / "test_mine.py").write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    assert "4 passed" in follow(re.findall(r"- run: (.*)", page))
    assert "firmware_hash" in (project / "results.xml").read_text()
