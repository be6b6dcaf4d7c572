"""What a bench does to a board's switches."""

from types import SimpleNamespace

from dozewood_hil.benches import hardware
from dozewood_hil.settings import Settings


def test_the_power_stays_off_for_two_seconds(monkeypatch, tmp_path):
    steps = []
    settings = Settings(dut="serial:x", keys=tmp_path, power_off=["off"], power_on=["on"])
    bench = hardware.HardwareBench(settings)
    monkeypatch.setattr(bench, "_run", steps.extend)
    monkeypatch.setattr(hardware, "time", SimpleNamespace(sleep=steps.append))
    bench.cycle_power()
    assert steps == ["off", 2, "on"]
