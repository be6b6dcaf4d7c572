"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

RecordingArgument = Annotated[
    Path, typer.Argument(metavar="RECORDING", help="A file of raw acceleration.")
]
DatasetArgument = Annotated[
    Path, typer.Argument(metavar="DATASET", help="A data set's folder, or a manifest CSV.")
]
ModelOption = Annotated[
    Path | None, typer.Option("--model", help="A model file. [default: the shipped model]")
]
RecipeOption = Annotated[str, typer.Option("--recipe", help="wrist, or a paper's recipe.")]
ClassesOption = Annotated[
    str | None,
    typer.Option("--classes", help="What to tell apart, such as stages. [default: the recipe's]"),
]
LearnerOption = Annotated[
    str | None, typer.Option("--learner", help="How to learn it. [default: the recipe's]")
]
TargetOption = Annotated[
    str, typer.Option("--target", help="cortex-m0plus, cortex-m4f or rv32imc.")
]
BackendOption = Annotated[
    str, typer.Option("--backend", help="What writes the forest's C: emlearn, m2cgen or packed.")
]
CompilerOption = Annotated[str, typer.Option("--compiler", help="zig, or gcc if installed.")]
NoCalibrationOption = Annotated[
    bool, typer.Option("--no-calibration", help="Do not auto-calibrate the recording.")
]
SeedOption = Annotated[int, typer.Option("--seed", help="The same seed gives the same result.")]
SchedulerOption = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
