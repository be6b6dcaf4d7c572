"""`dozewood doctor`."""

import importlib.metadata
import json

import pytest

from dozewood import diagnosis


@pytest.fixture
def doctor(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(diagnosis, "ADAPTERS", tmp_path / "adapters")

    def run():
        outcome = cli("doctor", "--json")
        return outcome.code, {each["name"]: each for each in json.loads(outcome.out)["findings"]}

    return run


def test_pip_alone_is_enough_and_each_missing_tool_has_a_remedy(doctor, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    code, findings = doctor()
    assert code == 0
    assert findings["compiler"]["detail"].startswith("zig ")
    assert "gcc-xtensa-lx106" in findings["ESP32 compiler"]["remedy"]
    assert not any(findings[name]["ok"] for name in ("board", "Bluetooth", "qemu-system-arm"))
    assert all(each["ok"] != bool(each["remedy"]) for each in findings.values())


def test_a_board_and_a_damaged_key_are_named(doctor, plug_in, tmp_path):
    (tmp_path / "port").touch()
    plug_in(tmp_path / "port", 0x2E8A, 0x0005)
    (tmp_path / "config/keys").mkdir(parents=True)
    (tmp_path / "config/keys/0123456789abcdef.key").write_text("?")
    _, findings = doctor()
    assert "perhaps --board pico-2-w" in findings["board"]["detail"]
    assert "0123456789abcdef.key" in findings["device keys"]["remedy"]


def test_a_cache_that_cannot_be_written_fails_the_check(doctor, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("DOZEWOOD_CACHE", str(tmp_path / "file"))
    code, findings = doctor()
    assert code == 1
    assert "DOZEWOOD_CACHE" in findings["cache"]["remedy"]


def test_a_missing_package_and_a_broken_pin_fail_the_check(doctor, monkeypatch):
    lines = ["numpy>=2", "numpy==0.1", "not-installed", "absent; extra == 'deep'"]
    monkeypatch.setattr(importlib.metadata, "requires", lambda _: lines)
    code, findings = doctor()
    assert code == 1
    assert findings["packages"]["remedy"] == "Run pip install numpy==0.1 not-installed"
    assert findings["extra deep"]["remedy"] == "Run pip install absent"
