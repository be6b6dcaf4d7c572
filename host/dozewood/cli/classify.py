"""`dozewood classify`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dozewood.cli import _options as options
from dozewood.cli._reading import with_read_options
from dozewood.cli._terminal import progress_bar, say, show
from dozewood_codegen.errors import InputError

if TYPE_CHECKING:
    from dozewood.batches import Labelled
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
    scheduler: options.SchedulerOption = None,
    as_json: options.JsonOption = False,
    *,
    read_options: "ReadOptions",
) -> None:
    """Label recordings with the reference library, or by a published rule."""
    from dozewood.batches import Labeller, choose_outputs, classify_files
    from dozewood.classification import check_method
    from dozewood.shipped import resolve_model
    from dozewood.workers import cluster

    if method is not None:
        check_method(method, model)
    resolved = resolve_model(model) if method is None else None
    labeller = Labeller(resolved, method, not no_calibration, read_options)
    pairs = list(zip(recordings, choose_outputs(recordings, output, model), strict=True))
    done, failures = [], []
    with cluster(scheduler), progress_bar("Classifying") as progress:
        for each in classify_files(labeller, pairs, progress):
            if each.error is None:
                done.append(each)
            elif len(recordings) == 1:
                raise InputError(each.error)
            else:
                say(f"error: {each.error}")
                failures.append({"recording": str(each.recording), "error": each.error})
    facts = {
        "epochs": sum(sum(each.counts.values()) for each in done),
        "recordings": [
            {"recording": str(each.recording), "output": str(each.output), "labels": each.counts}
            for each in done
        ],
        "failures": failures,
    }
    show(facts, "\n".join(map(_summary, done)), as_json)
    if failures:
        raise typer.Exit(2)


def _summary(labelled: "Labelled") -> str:
    tally = ", ".join(f"{count:,} {label}" for label, count in labelled.counts.items())
    verb = "Kept" if labelled.kept else "Wrote"
    return f"{verb} {labelled.output}: {sum(labelled.counts.values()):,} epochs ({tally})"
