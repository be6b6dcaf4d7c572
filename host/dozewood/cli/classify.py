"""`dozewood classify`."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dozewood.cli import _options as options
from dozewood.cli._reading import with_read_options
from dozewood.cli._terminal import say, show
from dozewood_codegen.errors import InputError
from dozewood_codegen.files import check_writable

if TYPE_CHECKING:
    from dozewood.recordings import ReadOptions


@with_read_options
def command(
    recordings: Annotated[
        list[Path], typer.Argument(metavar="RECORDING...", help="Files of raw acceleration.")
    ],
    output: Annotated[
        str, typer.Option("-o", "--output", help="The epoch CSV, or a folder for several.")
    ],
    model: options.ModelOption = None,
    method: Annotated[
        str | None,
        typer.Option(
            "--method",
            help="A published rule in place of a model: vanhees, hdcza, sadeh, cole-kripke, "
            "oakley, sadeh-actigraph, cole-kripke-actigraph or nonwear.",
        ),
    ] = None,
    no_calibration: options.NoCalibrationOption = False,
    as_json: options.JsonOption = False,
    *,
    read_options: "ReadOptions",
) -> None:
    """Label recordings with the reference library, or by a published rule."""
    from dozewood.classification import check_method, classify
    from dozewood.shipped import resolve_model

    if method is not None:
        check_method(method, model)
    resolved = resolve_model(model) if method is None else None
    results, lines, failures, total = [], [], [], 0
    for recording, path in zip(recordings, _outputs(recordings, output), strict=True):
        try:
            check_writable(path, inputs=[*recordings, model])
            epochs = classify(
                recording,
                resolved,
                method=method,
                calibrate=not no_calibration,
                read_options=read_options,
            )
            epochs.write_csv(path)
        except InputError as error:
            if len(recordings) == 1:
                raise
            say(f"error: {error}")
            failures.append({"recording": str(recording), "error": str(error)})
            continue
        total += len(epochs)
        counts = Counter(epochs.names)
        results.append({"recording": str(recording), "output": str(path), "labels": counts})
        tally = ", ".join(f"{count:,} {label}" for label, count in counts.most_common())
        lines.append(f"Wrote {path}: {len(epochs):,} epochs ({tally})")
    show({"epochs": total, "recordings": results, "failures": failures}, "\n".join(lines), as_json)
    if failures:
        raise typer.Exit(2)


def _outputs(recordings: list[Path], output: str) -> list[Path]:
    """One file for each recording. Recordings with the same name get numbers."""
    if len(recordings) == 1 and not (Path(output).is_dir() or output.endswith(("/", "\\"))):
        return [Path(output)]
    names: dict[str, str] = {}
    for recording in recordings:
        name = stem = Path(recording.name.removesuffix(".gz")).stem
        number = 1
        while name.casefold() in names:
            number += 1
            name = f"{stem}-{number}"
        names[name.casefold()] = name
    return [Path(output) / f"{name}.csv" for name in names.values()]
