"""`dozewood monitor`."""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dozewood.cli import _options as options
from dozewood.cli._reading import with_read_options
from dozewood.cli._terminal import say, show
from dozewood_codegen.errors import InputError

if TYPE_CHECKING:
    from dozewood.link.bluetooth import Sighting
    from dozewood.recordings import ReadOptions

_Output = Annotated[
    str,
    typer.Option(
        "-o", "--output", metavar="CSV", help="The epoch CSV to write or resume, or a folder."
    ),
]
_Devices = Annotated[
    list[str] | None,
    typer.Option(
        "--device",
        metavar="ID",
        help="A device's id or its first digits, or all. Repeat it for several. "
        "[default: the one in range]",
    ),
]
_Ports = Annotated[
    list[str] | None, typer.Option("--port", metavar="URL", help="A board's serial port.")
]
_Recordings = Annotated[
    list[Path] | None,
    typer.Option("--emulate", metavar="RECORDING", help="Stream this from an emulated wearable."),
]
_Speed = Annotated[
    float | None,
    typer.Option("--speed", help="With --emulate: times real time; 0 is flat out. [default: 300]"),
]
_Once = Annotated[bool, typer.Option("--once", help="Fetch what the device has logged, then end.")]
_Calibration = Annotated[
    Path | None,
    typer.Option(
        "--set-calibration",
        metavar="FILE",
        help="Store a calibration in the device, from JSON or a recording by its sensor.",
    ),
]


@with_read_options
def command(
    output: _Output,
    devices: _Devices = None,
    ports: _Ports = None,
    recordings: _Recordings = None,
    speed: _Speed = None,
    once: _Once = False,
    calibration: _Calibration = None,
    model: options.ModelOption = None,
    no_calibration: options.NoCalibrationOption = False,
    as_json: options.JsonOption = False,
    *,
    read_options: "ReadOptions",
) -> None:
    """Follow a wearable's epochs live, and lose none."""
    if not recordings and (speed is not None or model or no_calibration):
        raise InputError(
            "--speed, --model and --no-calibration go with --emulate. A real device runs in real "
            "time, with the model that was flashed."
        )
    if _is_standard_output(output):
        raise InputError(
            f"{output}: standard output gets JSON lines, and the CSV needs a file of its own. "
            "Name another with -o."
        )

    from dozewood.cli._monitor_output import watch
    from dozewood.monitoring.calibration_file import load_calibration
    from dozewood.monitoring.session import DEFAULT_SPEED, Plan

    plan = Plan(
        output=output,
        devices=devices or (),
        ports=ports or (),
        recordings=recordings or (),
        speed=DEFAULT_SPEED if speed is None else speed,
        model=model,
        calibrate=not no_calibration,
        read_options=read_options,
        calibration=load_calibration(calibration, read_options) if calibration else None,
        once=once,
        choose=_ask if sys.stdin and sys.stdin.isatty() else None,
    )
    if not (devices or ports or recordings):
        say("Looking for devices.")
    summary = watch(plan, "quiet" if as_json else "view" if sys.stdout.isatty() else "lines")
    if as_json:
        show(summary, "", as_json)
    for each in summary["devices"]:
        say(f"Added {each['epochs']:,} epochs to {each['output']}.")


def _is_standard_output(output: str) -> bool:
    with suppress(OSError, ValueError):
        path = Path(output)
        if path.is_file() and os.path.samestat(path.stat(), os.fstat(sys.stdout.fileno())):
            return True
    return output == "-"


def _ask(sightings: Sequence["Sighting"]) -> Sequence["Sighting"]:
    choices = {str(number): [each] for number, each in enumerate(sightings, 1)}
    for number, (each,) in choices.items():
        say(f"  {number}  {each.device_id}  {each.signal_dbm} dBm")
    choices["all"] = list(sightings)
    answer = ""
    while answer not in choices:
        answer = typer.prompt(f"Which ({', '.join(choices)})", default="1", err=True).strip()
    return choices[answer]
