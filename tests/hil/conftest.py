"""pytest within pytest, and an emulated device for it to reach."""

from typing import NamedTuple

import pytest

from dozewood.shipped import resolve_model
from dozewood_codegen.firmware import build_firmware
from dozewood_hil.emulated_device import EmulatedDevice


class Run(NamedTuple):
    code: int
    text: str


@pytest.fixture
def run_pytest(tmp_path, monkeypatch, capsys):
    """A function that runs pytest in this process, in `tmp_path`, with no other plugin."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    monkeypatch.delenv("PYTEST_ADDOPTS", raising=False)
    options = ["-p", "dozewood_hil.plugin", "-p", "no:cacheprovider", "--assert=plain", "-rsf"]

    def run(*arguments):
        code = pytest.main([*options, "--import-mode=importlib", *map(str, arguments)])
        return Run(code, "".join(capsys.readouterr()))

    return run


@pytest.fixture
def device(tmp_path, monkeypatch):
    """With its key where the plugin looks for one."""
    monkeypatch.setenv("DOZEWOOD_CONFIG", str(tmp_path / "device"))
    with EmulatedDevice(build_firmware(resolve_model(None)), tmp_path / "device") as device:
        yield device
    assert device.fault is None
