"""`dozewood replay`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dozewood.cli import _options as options
from dozewood.cli._reading import with_read_options
from dozewood.cli._terminal import progress_bar, say, show
from dozewood_codegen.errors import InputError
from dozewood_codegen.files import check_writable

if TYPE_CHECKING:
    from dozewood.epochs import Epochs
    from dozewood.recordings import ReadOptions
    from dozewood.replaying import Replay

_BUILD = ("cortex-m0plus", "emlearn", "zig")


@with_read_options
def command(
    recording: options.RecordingArgument,
    model: options.ModelOption = None,
    target: options.TargetOption = _BUILD[0],
    backend: options.BackendOption = _BUILD[1],
    compiler: options.CompilerOption = _BUILD[2],
    port: Annotated[
        str | None,
        typer.Option(
            "--port", metavar="URL", help="A board's serial port, in the emulator's place."
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="CSV", help="Write the firmware's epochs here."),
    ] = None,
    no_calibration: options.NoCalibrationOption = False,
    as_json: options.JsonOption = False,
    *,
    read_options: "ReadOptions",
) -> None:
    """Check that firmware equals the reference, bit for bit."""
    from dozewood.recordings.series.gathering import files_of
    from dozewood.replaying import replay

    if port is not None and (target, backend, compiler) != _BUILD:
        raise InputError(
            "--port checks the firmware that the board already runs. Leave out --target, "
            "--backend and --compiler."
        )
    if output:
        check_writable(output, inputs=[*files_of(recording), model])
    with progress_bar("Replaying") as progress:
        result = replay(
            recording,
            model,
            target=target,
            backend=backend,
            compiler=compiler,
            port=port,
            calibrate=not no_calibration,
            read_options=read_options,
            progress=progress,
        )
    build = {"target": target, "backend": backend, "compiler": compiler}
    place = port or f"an emulated {target} ({backend}, {compiler})"
    lines = _lines(result, place)
    if output and not _are_all_labels(result.epochs):
        say(f"{output} was not written, because the firmware gave labels that its model lacks.")
    elif output:
        result.epochs.write_csv(output)
        lines.append(f"Wrote {output}")
        if result.mismatches:
            say(f"warning: {output} holds the firmware's epochs, and they failed the check.")
    show(_facts(result) | ({"port": port} if port else build), "\n".join(lines), as_json)
    if result.mismatches:
        raise typer.Exit(1)


def _are_all_labels(epochs: "Epochs") -> bool:
    from dozewood.epochs import LABEL_GAP, LABEL_NONWEAR

    return set(epochs.labels.tolist()) <= {*range(len(epochs.classes)), LABEL_NONWEAR, LABEL_GAP}


def _facts(result: "Replay") -> dict[str, object]:
    return {
        "epochs": len(result.epochs),
        "mismatches": result.mismatches,
        "first_mismatch": result.first_mismatch and asdict(result.first_mismatch),
        "samples": result.samples,
        "model_hash": result.model_hash,
        "firmware_hash": result.firmware_hash,
        "instructions_per_sample": result.instructions_per_sample,
        "engine_stack_bytes": result.costs and result.costs.engine_stack_bytes,
    }


def _lines(result: "Replay", place: str) -> list[str]:
    epochs = result.epochs
    fed = f"{result.samples:,} samples" if result.samples else "the further inputs"
    lines = [f"Replayed {fed} on {place}, with model {result.model_hash}."]
    if result.mismatches:
        lines.append(f"MISMATCH in {result.mismatches:,} of {len(epochs):,} epochs.")
        lines.append(f"The first is at {result.first_mismatch}.")
    else:
        lines.append(
            f"No mismatch in {len(epochs):,} epochs: all {epochs.features.shape[1]} features, "
            "the votes and the label equal the reference in each."
        )
    if result.costs:
        share, each = (result.samples, "a sample") if result.samples else (len(epochs), "an epoch")
        instructions = result.costs.engine_instructions / share
        lines.append(
            f"The engine took {instructions:,.1f} instructions {each}, and "
            f"{result.costs.engine_stack_bytes:,} bytes of stack."
        )
    return lines
