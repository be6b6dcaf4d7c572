"""The options that vary a recipe, beyond its classes and its learner."""

from typing import Annotated

import typer

InputsOption = Annotated[
    str | None,
    typer.Option("--inputs", help="Which signals to use, such as counts. [default: the recipe's]"),
]
LabelsOption = Annotated[
    str | None,
    typer.Option(
        "--labels",
        help="How to tidy the hypnograms: scored, or any of bed,median5,median10,steady. "
        "[default: the recipe's]",
    ),
]
FoldsOption = Annotated[
    str | None,
    typer.Option(
        "--folds",
        metavar="N|person",
        help="How many folds of people to score in. [default: the recipe's]",
    ),
]
SearchOption = Annotated[
    bool, typer.Option("--search", help="Try every size in the paper's search. This is slow.")
]
