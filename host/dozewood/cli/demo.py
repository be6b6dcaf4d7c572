"""`dozewood demo`."""

import shlex
import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from dozewood.cli import _options as options
from dozewood.cli._terminal import progress_bar, say, show
from dozewood_codegen.errors import CheckError, InputError
from dozewood_codegen.files import check_writable, write_atomically

_MARK = "SIMULATED.txt"
_MARK_TEXT = "`dozewood demo` wrote this folder, and will write it again. All of it is simulated.\n"
_TRAINING_NIGHTS, _TRAINING_HOURS = 4, 3
_NIGHT_HOURS = 8
_STREAM_SPEED = 3600


def command(
    output: Annotated[
        Path, typer.Option("-o", "--output", help="A folder for the demo's files.")
    ] = Path("dozewood-demo"),
    as_json: options.JsonOption = False,
) -> None:
    """Train, build, replay and stream, on simulated nights."""
    from dozewood import build, replay, report, save_model, train
    from dozewood.cli._monitor_output import stream_emulated
    from dozewood.cli.train import summary
    from dozewood.simulation import simulate_night, write_dataset, write_recording

    _claim(output)
    say(f"1/5 Simulating {_TRAINING_NIGHTS} nights to learn from, and one to label")
    manifest = write_dataset(output / "simulated", _TRAINING_NIGHTS, _TRAINING_HOURS)
    night = output / "night.csv"
    write_recording(night, simulate_night(_TRAINING_NIGHTS, _NIGHT_HOURS)[0])

    say("2/5 Training. Simulated nights are easy, so these scores say nothing about real ones")
    with progress_bar("Training") as progress:
        model = train(manifest, calibrate=False, progress=progress)
    save_model(model, output / "model.json")
    say(summary(model))

    say("3/5 Building C and firmware for a Cortex-M0+")
    firmware = build(model, output / "firmware")

    say("4/5 Replaying the night on that firmware, in an emulator")
    with progress_bar("Replaying") as progress:
        result = replay(night, model, progress=progress)
    if result.mismatches:
        raise CheckError(f"the firmware differs from the reference: {result.first_mismatch}")
    say(
        f"  {len(result.epochs):,} epochs, no mismatch against the reference, "
        f"{result.instructions_per_sample:.0f} instructions a sample"
    )

    say("5/5 Streaming it over a virtual Bluetooth radio")
    epochs, page = output / "epochs.csv", output / "report.html"
    epochs.unlink(missing_ok=True)
    is_watched = sys.stdout.isatty() and not as_json
    streamed = stream_emulated(night, epochs, model, _STREAM_SPEED if is_watched else 0)
    report(epochs, page, title="A simulated night")

    facts = {
        "simulated": True,
        "model": str(output / "model.json"),
        "elf": str(firmware.elf),
        "epochs": streamed,
        "mismatches": result.mismatches,
        "report": str(page),
    }
    show(facts, _ending(streamed, page), as_json)


def _claim(folder: Path) -> None:
    """The demo's file names are common ones, so it writes only where nothing can be lost."""
    check_writable(folder / _MARK)
    ours = ("simulated", "night.csv", "model.json", "firmware", "epochs.csv", "report.html")
    taken = [name for name in ours if (folder / name).exists()]
    if taken and not (folder / _MARK).exists():
        raise InputError(f"{folder}: the demo would replace its {taken[0]}. Name another with -o.")
    write_atomically(folder / _MARK, _MARK_TEXT)


def _ending(epochs: int, page: Path) -> str:
    return (
        f"\nStreamed {epochs:,} epochs of a simulated night. Its report is {page}\n\n"
        "Next, your own recording, with the shipped model that learnt from real nights:\n\n"
        f"    {_program()} classify YOUR_RECORDING -o epochs.csv"
    )


def _program() -> str:
    """How to call this very program again. After `make demo`, it is not on the PATH."""
    if shutil.which("dozewood"):
        return "dozewood"
    if Path(sys.argv[0]).stem == "dozewood":
        return shlex.quote(sys.argv[0])
    return f"{shlex.quote(sys.executable)} -m dozewood"
