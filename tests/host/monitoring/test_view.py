"""The live picture says what the epochs say."""

from datetime import datetime, timedelta

import pytest
from rich.console import Console

from dozewood.link import Identity, Status, StatusFlag
from dozewood.monitoring.events import Epoch, LinkState, Resumed
from dozewood.monitoring.view import Wall
from kit.wearables import write_night

IDENTITY = Identity("f" * 16, "a" * 16, ("wake", "sleep"), 8, 2, 4, 26)
STATUS = Status(StatusFlag(0), 71, "stalled", 1, None, 0)


def epochs(label, first, count, clock):
    def start(index):
        return (
            (datetime.fromisoformat(clock) + timedelta(0, 30 * index)).isoformat() if clock else ""
        )

    return [Epoch("d", first + i, start(i), label, (), {label: 0.92}) for i in range(count)]


def picture(events, width=100):
    wall, console = Wall(), Console(width=width)
    for event in [LinkState("port", "d", "live", "BLE", IDENTITY, STATUS), *events]:
        wall.take(event)
    with console.capture() as capture:
        console.print(wall)
    return capture.get()


def test_it_shows_the_label_its_delay_the_totals_the_battery_and_the_link():
    earlier = epochs("sleep", 0, 50, "2026-01-01T06:00") + epochs(
        "wake", 50, 10, "2026-01-01T23:00"
    )
    text = picture([Resumed("d", tuple(earlier)), *epochs("sleep", 60, 20, "2026-01-01T23:10")])
    assert "wake     " + "█" * 10 + " " * 30 in text
    assert "sleep    " + " " * 20 + "█" * 20 + " " in text
    assert "╵23:00    ╵23:05    ╵23:10" in text
    assert "sleep 92% · epoch 79 at 23:19:30 · delay 2 min" in text
    assert "wake 0 h 05 min · sleep 0 h 10 min · not recorded 0 h 05 min" in text
    assert "● live · BLE · battery 71% · sensor stalled" in text


@pytest.mark.parametrize("width", [12, 40, 200])
def test_it_fits_any_terminal_and_keeps_a_day_where_there_is_no_clock(width):
    assert picture([], width)
    text = picture(epochs("nonwear", 0, 3000, None), width)
    assert max(map(len, text.splitlines())) == width
    assert width < 200 or "nonwear 24 h 00 min" in text


def test_a_terminal_gets_the_picture_and_no_json(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    options = ("--emulate", *write_night(tmp_path, 4), "--speed", 0, "-o", tmp_path / "out.csv")
    code, out, _ = cli("monitor", *options)
    assert code == 0
    assert ("epoch 3" in out, "finished" in out, '"epoch"' in out) == (True, True, False)
