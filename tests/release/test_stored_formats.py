"""Today's code opens whole what version 1 stored. Never change or remake a file in v1/.

The models have random tables, and the recording is simulated.
"""

import csv
import json
import shutil
from datetime import UTC, datetime
from pathlib import Path

import pytest

import dozewood
from dozewood.emulator import Emulator, serve
from dozewood.features.feed import Sensor
from dozewood.link import KeyStore, StatusFlag, connect, emulator_radio, read_log
from dozewood.reports.timeline import read_timeline
from dozewood_codegen.firmware import build_firmware
from dozewood_hil.expectations import Expectations
from kit.fixed_sensors import feature_lines, fixed_recording
from kit.fixed_signal import RATE_HZ, fixed_arrays, fixed_samples, write_fixed_csv

V1 = Path(__file__).parent / "v1"
DEVICE = "656d756c00000000"
VOTERS = ("forest", "movement", "hierarchy", "boosted", "dense", "elman", "lstm")


def rows_of(path):
    """With each time in UTC, since the monitor writes this computer's zone."""
    rows = list(csv.DictReader(path.read_text().splitlines()))
    return [row | {"start": datetime.fromisoformat(row["start"]).astimezone(UTC)} for row in rows]


def holds(whole, part):
    """A later version may add fields, and may raise `version`."""
    if isinstance(part, dict):
        return all(holds(whole[key], part[key]) for key in part.keys() - {"version"})
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


def read_json(path):
    return json.loads(path.read_text())


@pytest.fixture
def device():
    """Today's firmware, with a third model, on the flash that two earlier ones wrote."""
    firmware = build_firmware(dozewood.load_model(V1 / "models" / "dense.json"), backend="packed")
    with Emulator(firmware, sensor=Sensor(25_000), storage_bytes=4096, page_bytes=512) as emulator:
        emulator.storage = bytes.fromhex((V1 / "log.hex").read_text()).ljust(4096, b"\xff")
        emulator.reset()
        yield emulator


@pytest.fixture
def monitor(device, cli, tmp_path):
    def run():
        with serve(device) as url:
            return cli("monitor", "--port", url, "--once", "-o", tmp_path / "monitor.csv")

    return run


@pytest.mark.parametrize("voter", VOTERS)
def test_a_model_keeps_its_content_and_gives_the_epochs_that_it_gave(voter, tmp_path):
    path = V1 / "models" / f"{voter}.json"
    model = dozewood.load_model(path)
    dozewood.save_model(model, tmp_path / "again.json")
    assert holds(read_json(tmp_path / "again.json"), read_json(path))
    start = datetime(2026, 1, 9, 22, 30)
    recording = dozewood.Recording.from_arrays(*fixed_arrays(), RATE_HZ, start=start)
    dozewood.classify(recording, model, calibrate=False).write_csv(tmp_path / "epochs.csv")
    assert holds(rows_of(tmp_path / "epochs.csv"), rows_of(path.with_suffix(".csv")))


@pytest.mark.parametrize("name", ["hip", "thigh", "heart", "pulse"])
def test_a_model_of_other_sensors_gives_the_epochs_that_it_gave(name, tmp_path):
    path = V1 / "models" / f"{name}.json"
    epochs = dozewood.classify(fixed_recording(), dozewood.load_model(path), calibrate=False)
    epochs.write_csv(tmp_path / "epochs.csv")
    assert holds(rows_of(tmp_path / "epochs.csv"), rows_of(path.with_suffix(".csv")))


@pytest.mark.parametrize("paper", ["weitz2022", "lykke2023", "boe2019"])
def test_every_feature_of_a_paper_has_the_values_that_it_had(paper):
    lines = (V1 / "features" / f"{paper}.txt").read_text().splitlines()
    assert lines
    assert list(feature_lines([line.split()[0] for line in lines])) == lines


@pytest.mark.parametrize("name", ["models/hierarchy.csv", "monitor.csv"])
def test_report_reads_every_row_of_an_epoch_csv(name):
    rows = list(csv.DictReader((V1 / name).read_text().splitlines()))
    timeline = read_timeline(V1 / name, dozewood.ReadOptions())
    assert timeline.labels.tolist() == [row["label"] for row in rows]
    for place, row in enumerate(rows):
        assert timeline.moment(place).isoformat() == row["start"]
        shares = {key[2:]: float(row[key]) for key in row if key.startswith("p_") and row[key]}
        assert {key: timeline.probabilities[key][place] for key in shares} == shares
    assert len(dozewood.report(V1 / name).nights) == 1


def test_report_passes_over_a_column_and_a_flag_that_it_does_not_know(tmp_path):
    path = V1 / "models" / "forest.csv"
    header, *lines = path.read_text().replace("warmup", "warmup|novel").splitlines()
    (tmp_path / path.name).write_text("\n".join([f"{header},new", *(f"{x},1" for x in lines)]))
    assert dozewood.report(tmp_path / path.name).nights == dozewood.report(path).nights


def test_firmware_gives_every_epoch_of_a_log_with_its_time_and_model(monitor, tmp_path):
    code, out, err = monitor()
    assert code == 0, err
    assert holds(rows_of(tmp_path / "monitor.csv"), rows_of(V1 / "monitor.csv"))
    name = "monitor.csv.device.json"
    assert holds(read_json(tmp_path / name), read_json(V1 / name))
    keys = {"device", "epoch", "start", "label", "flags", "probabilities", "model_hash"}
    assert keys <= json.loads(out.splitlines()[0]).keys()


def test_the_stored_key_opens_the_device_which_kept_its_key_and_calibration(device, tmp_path):
    keys = KeyStore(shutil.copytree(V1 / "keys", tmp_path / "keys"))
    keys.path(DEVICE).chmod(0o600)
    assert keys.devices() == [DEVICE]
    assert keys.load(DEVICE).hex() == "0123456789abcdef" * 2
    with connect(emulator_radio(device), keys) as client:
        assert StatusFlag.CALIBRATED in client.status().flags
        assert [epoch.number for epoch in read_log(client)] == list(range(18))


def test_the_monitor_goes_on_with_its_csv(device, monitor, tmp_path):
    for path in V1.glob("monitor.csv*"):
        shutil.copy(path, tmp_path)
    for push in fixed_samples()[: 750 * 3].reshape(-1, 50, 3):
        device.advance(2000)
        device.sense(push)
    device.reset()  # so that the new epochs have no time, and no gap runs up to today
    code, out, err = monitor()
    assert code == 0, err
    assert [json.loads(line)["epoch"] for line in out.splitlines()] == [18, 19]
    assert (tmp_path / "monitor.csv").read_text().startswith((V1 / "monitor.csv").read_text())
    spans = read_json(tmp_path / "monitor.csv.device.json")["models"]
    assert holds(spans[:-1], read_json(V1 / "monitor.csv.device.json")["models"])


def test_blessed_expectations_keep_their_content_and_still_pass(tmp_path, monkeypatch, capsys):
    Expectations.load(V1 / "blessed.json").save(tmp_path / "dozewood-expected.json")
    assert holds(read_json(tmp_path / "dozewood-expected.json"), read_json(V1 / "blessed.json"))
    shutil.copy(V1 / "blessed.json", tmp_path / "dozewood-expected.json")
    write_fixed_csv(tmp_path / "night.csv")
    (tmp_path / "test_users_own.py").write_text(
        "def test_fixtures(dut, dozewood_dut):\n"
        "    assert dut is dozewood_dut and dut.client and dut.link.copies\n"
        "    assert dut.identity.model_hash == dut.model.hash\n"
    )
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    monkeypatch.delenv("PYTEST_ADDOPTS", raising=False)
    plugins = ["-p", "dozewood_hil.plugin", "-p", "no:cacheprovider", "--assert=plain"]
    model = f"--dozewood-model={V1 / 'models' / 'forest.json'}"
    choice = ["--import-mode=importlib", "--dut=emulator", "-k", "labels or test_fixtures"]
    code = pytest.main([*plugins, model, *choice])  # costs may change from release to release
    out = capsys.readouterr().out
    assert (code, "2 passed" in out) == (0, True), out


def newer(name, folder):
    path = folder / Path(name).name
    path.write_text(json.dumps(read_json(V1 / name) | {"version": 999}))
    return path


@pytest.mark.parametrize(
    ("name", "load"),
    [("models/forest.json", dozewood.load_model), ("blessed.json", Expectations.load)],
)
def test_a_newer_file_asks_for_an_upgrade(name, load, tmp_path):
    with pytest.raises(dozewood.InputError, match=r"version 999.*Upgrade dozewood"):
        load(newer(name, tmp_path))


def test_a_newer_monitors_files_are_left_alone(monitor, tmp_path):
    shutil.copy(V1 / "monitor.csv", tmp_path)
    path = newer("monitor.csv.device.json", tmp_path)
    code, _, err = monitor()
    assert (code, read_json(path)["version"]) == (2, 999)
    assert "version 999 is a newer dozewood's. Upgrade dozewood." in err
