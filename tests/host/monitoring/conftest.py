"""The monitor's tests never reach this computer's own Bluetooth, and never wait long."""

from contextlib import nullcontext

import pytest

from dozewood.link import KeyStore
from dozewood.link.virtual_radio import VirtualRadio


@pytest.fixture(autouse=True)
def _no_real_bluetooth(monkeypatch):
    def refuse():
        pytest.fail("a test reached for the system's Bluetooth")

    monkeypatch.setattr("dozewood.link.bluetooth.Bluetooth", refuse)
    monkeypatch.setattr("dozewood.monitoring.follower.FIRST_WAIT_S", 0.01)
    monkeypatch.setattr("dozewood.monitoring.follower.HEARTBEAT_S", 0.05)


@pytest.fixture
def radio(monkeypatch, _no_real_bluetooth):
    """The virtual radio, which commands take for the computer's adapter."""
    with VirtualRadio() as radio:
        monkeypatch.setattr("dozewood.link.bluetooth.Bluetooth", lambda: nullcontext(radio))
        yield radio


@pytest.fixture
def keys(tmp_path, monkeypatch):
    monkeypatch.setenv("DOZEWOOD_CONFIG", str(tmp_path / "config"))
    return KeyStore()
