"""`dozewood features`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dozewood.cli import _options as options
from dozewood.cli._reading import with_read_options
from dozewood.cli._terminal import show
from dozewood.cli._variants import InputsOption
from dozewood_codegen.declarations import NO_VALUE
from dozewood_codegen.errors import InputError, warn
from dozewood_codegen.files import check_writable, write_atomically

if TYPE_CHECKING:
    from dozewood.features.table import FeatureTable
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
    """Write a recording's features, a row for each epoch. A cell with no value is empty."""
    from dozewood.features.feed import make_feed
    from dozewood.features.table import compute_features
    from dozewood.recordings import read
    from dozewood.recordings.series.gathering import files_of
    from dozewood.training.recipes import find_recipe
    from dozewood_codegen.features import needs_of

    chosen = find_recipe(recipe, inputs=inputs)
    check_writable(output, inputs=files_of(recording))
    if as_float and chosen.float_features is None:
        raise InputError(
            f"the {recipe} recipe is defined in integers only. Leave out --float, "
            "or choose a paper's recipe, such as sundararajan2021."
        )
    needs = needs_of(chosen.feature_sets[0])
    samples = read(recording, read_options, needs_samples=not needs.inputs)
    if as_float and chosen.float_features:
        names, values = chosen.float_features(samples, not no_calibration)
        if set(chosen.feature_names) < set(names):  # a paper's other inputs
            values = values[:, list(map(names.index, chosen.feature_names))]
            names = chosen.feature_names
        rows = [["" if value != value else repr(value) for value in row] for row in values.tolist()]
    else:
        table = compute_features(make_feed(samples, not no_calibration), chosen.feature_names)
        if needs.inputs:
            _check_sensors(recording, table)
        names = table.names
        rows = [
            ["" if is_gap or value == NO_VALUE else str(value) for value in row]
            for row, is_gap in zip(table.values.tolist(), table.is_gap, strict=True)
        ]
    lines = [("epoch", *names), *((str(index), *row) for index, row in enumerate(rows))]
    write_atomically(output, "".join(",".join(line) + "\n" for line in lines))
    facts = {"output": str(output), "epochs": len(rows), "features": names}
    show(facts, f"Wrote {output}: {len(names)} features of {len(rows):,} epochs", as_json)


def _check_sensors(recording: Path, table: "FeatureTable") -> None:
    """Say which sensors the recipe would read and the recording lacks."""
    from dozewood.features.needs import check_sensed, sensors_of

    check_sensed(str(recording), table)
    absent = table.absent
    if len(absent) == len(table.names):
        raise InputError(
            f"{recording}: has no {sensors_of(absent)}, so it has none of these features. "
            "Choose another --recipe or --inputs."
        )
    if absent:
        warn(f"{recording}: has no {sensors_of(absent)}, so {len(absent)} columns are empty.")
