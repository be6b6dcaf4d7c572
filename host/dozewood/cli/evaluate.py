"""`dozewood evaluate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dozewood.cli import _options as options
from dozewood.cli import _variants as variants
from dozewood.cli._reading import with_read_options
from dozewood.cli._terminal import fail_if_left_out, progress_bar, show

if TYPE_CHECKING:
    from dozewood.recordings import ReadOptions


@with_read_options
def command(
    dataset: options.DatasetArgument,
    recipe: Annotated[
        str | None,
        typer.Option("--recipe", help="Cross-validate this recipe: wrist, or a paper's."),
    ] = None,
    model: options.ModelOption = None,
    html: Annotated[
        Path | None,
        typer.Option("--html", help="Write a page, which adds importances and real builds."),
    ] = None,
    classes: options.ClassesOption = None,
    learner: options.LearnerOption = None,
    inputs: variants.InputsOption = None,
    labels: variants.LabelsOption = None,
    folds: variants.FoldsOption = None,
    search: variants.SearchOption = False,
    study: Annotated[
        list[str] | None,
        typer.Option("--study", help="Add ablation, learning-curve or personal. May be repeated."),
    ] = None,
    flash: Annotated[float | None, typer.Option(metavar="KB", help="As for train.")] = None,
    ram: Annotated[float | None, typer.Option(metavar="KB", help="As for train.")] = None,
    delay: Annotated[float | None, typer.Option(metavar="S", help="As for train.")] = None,
    align: Annotated[bool, typer.Option("--align", help="As for train.")] = False,
    target: options.TargetOption = "cortex-m0plus",
    backend: options.BackendOption = "emlearn",
    compiler: options.CompilerOption = "zig",
    seed: options.SeedOption = 0,
    no_calibration: options.NoCalibrationOption = False,
    scheduler: options.SchedulerOption = None,
    as_json: options.JsonOption = False,
    *,
    read_options: "ReadOptions",
) -> None:
    """Score a recipe or a model, beside the baselines."""
    from dozewood.evaluation import evaluate

    with progress_bar("Evaluating") as progress:
        result = evaluate(
            dataset,
            recipe,
            model=model,
            html=html,
            classes=classes,
            learner=learner,
            inputs=inputs,
            labels=labels,
            folds=folds,
            search=search,
            studies=study or (),
            flash_kb=flash,
            ram_kb=ram,
            delay_s=delay,
            align=align,
            target=target,
            backend=backend,
            compiler=compiler,
            seed=seed,
            calibrate=not no_calibration,
            read_options=read_options,
            scheduler=scheduler,
            progress=progress,
        )
    show(result.facts(), result.text() + (f"\nWrote {html}" if html else ""), as_json)
    fail_if_left_out(result.facts()["left_out"])
