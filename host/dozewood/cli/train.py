"""`dozewood train`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dozewood.cli import _options as options
from dozewood.cli import _variants as variants
from dozewood.cli._reading import with_read_options
from dozewood.cli._terminal import fail_if_left_out, progress_bar, show

if TYPE_CHECKING:
    from dozewood.recordings import ReadOptions
    from dozewood_codegen.model import Model


@with_read_options
def command(
    dataset: options.DatasetArgument,
    output: Annotated[Path, typer.Option("-o", "--output", help="The model file to write.")],
    recipe: options.RecipeOption = "wrist",
    classes: options.ClassesOption = None,
    learner: options.LearnerOption = None,
    inputs: variants.InputsOption = None,
    labels: variants.LabelsOption = None,
    folds: variants.FoldsOption = None,
    search: variants.SearchOption = False,
    flash: Annotated[
        float | None, typer.Option(metavar="KB", help="The most flash for the engine.")
    ] = None,
    ram: Annotated[
        float | None, typer.Option(metavar="KB", help="The most RAM for it, with its stack.")
    ] = None,
    delay: Annotated[
        float | None, typer.Option(metavar="S", help="The longest wait for an epoch's label.")
    ] = None,
    target: options.TargetOption = "cortex-m0plus",
    backend: options.BackendOption = "emlearn",
    compiler: options.CompilerOption = "zig",
    seed: options.SeedOption = 0,
    align: Annotated[
        bool, typer.Option("--align", help="Shift each hypnogram to fit the movement.")
    ] = False,
    no_calibration: options.NoCalibrationOption = False,
    scheduler: options.SchedulerOption = None,
    as_json: options.JsonOption = False,
    *,
    read_options: "ReadOptions",
) -> None:
    """Train the best model whose engine fits the budget."""
    from dozewood.training.nights import dataset_files
    from dozewood.training.trainer import train
    from dozewood_codegen.files import check_writable
    from dozewood_codegen.model_file import save_model

    check_writable(output, dataset_files(dataset, read_options))
    with progress_bar("Training") as progress:
        model = train(
            dataset,
            recipe,
            classes=classes,
            learner=learner,
            inputs=inputs,
            labels=labels,
            folds=folds,
            search=search,
            flash_kb=flash,
            ram_kb=ram,
            delay_s=delay,
            target=target,
            backend=backend,
            compiler=compiler,
            seed=seed,
            calibrate=not no_calibration,
            align=align,
            read_options=read_options,
            scheduler=scheduler,
            progress=progress,
        )
    save_model(model, output)
    engine = model.card["engine"] or {}
    facts = {
        "model": str(output),
        "model_hash": model.hash,
        "recipe": model.recipe,
        "classes": model.classes,
        "features": model.features,
        "delay_s": model.delay_s,
        "engine_flash_bytes": engine.get("flash_bytes"),
        "engine_ram_bytes": engine.get("ram_bytes"),
        "card": model.card,
    }
    show(facts, f"Wrote {output}\n{summary(model)}", as_json)
    fail_if_left_out(model.card["data"]["left_out"])


def summary(model: "Model") -> str:
    from dozewood.evaluation.wording import count

    data, scores, engine = (model.card[key] for key in ("data", "scores", "engine"))
    nights = count(data["nights"], "night", "nights")
    scored = scores and f"kappa {scores['kappa']:.3f}, macro-F1 {scores['f1']:.3f} on unseen people"
    size = engine and (
        f"{engine['flash_bytes']:,} bytes of flash and {engine['ram_bytes']:,} of RAM "
        f"({engine['target']}, {engine['backend']})"
    )
    return (
        f"  model   {model.hash}: {model.card['learner']}, {len(model.features)} features\n"
        f"  data    {nights} of {count(data['people'], 'person', 'people')}\n"
        f"  scores  {scored or 'none'}\n"
        f"  engine  {size or 'too large for a device'}; labels {model.delay_s} s late"
    )
