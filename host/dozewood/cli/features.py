"""`dozewood features`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dozewood.cli import _options as options
from dozewood.cli._reading import with_read_options
from dozewood.cli._terminal import show
from dozewood.cli._variants import InputsOption
from dozewood_codegen.errors import InputError
from dozewood_codegen.files import check_writable, write_atomically

if TYPE_CHECKING:
    from dozewood.recordings import ReadOptions


@with_read_options
def command(
    recording: options.RecordingArgument,
    output: Annotated[Path, typer.Option("-o", "--output", help="The CSV to write.")],
    recipe: options.RecipeOption = "wrist",
    inputs: InputsOption = None,
    as_float: Annotated[
        bool, typer.Option("--float", help="The paper's own features, not the device's integers.")
    ] = False,
    no_calibration: options.NoCalibrationOption = False,
    as_json: options.JsonOption = False,
    *,
    read_options: "ReadOptions",
) -> None:
    """Write a recording's features, a row for each epoch. A gap's cells are empty."""
    from dozewood.features.feed import make_feed
    from dozewood.features.table import compute_features
    from dozewood.recordings import read
    from dozewood.training.recipes import find_recipe

    chosen = find_recipe(recipe, inputs=inputs)
    check_writable(output, inputs=[recording])
    if as_float and chosen.float_features is None:
        raise InputError(
            f"the {recipe} recipe is defined in integers only. Leave out --float, "
            "or choose a paper's recipe, such as sundararajan2021."
        )
    samples = read(recording, read_options)
    if as_float and chosen.float_features:
        names, values = chosen.float_features(samples, not no_calibration)
        rows = [["" if value != value else repr(value) for value in row] for row in values.tolist()]
    else:
        table = compute_features(make_feed(samples, not no_calibration), chosen.feature_names)
        names = table.names
        rows = [
            ["" if is_gap else str(value) for value in row]
            for row, is_gap in zip(table.values.tolist(), table.is_gap, strict=True)
        ]
    lines = [("epoch", *names), *((str(index), *row) for index, row in enumerate(rows))]
    write_atomically(output, "".join(",".join(line) + "\n" for line in lines))
    facts = {"output": str(output), "epochs": len(rows), "features": names}
    show(facts, f"Wrote {output}: {len(names)} features of {len(rows):,} epochs", as_json)
