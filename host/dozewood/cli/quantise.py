"""`dozewood quantise`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dozewood.cli import _options as options
from dozewood.cli._reading import with_read_options
from dozewood.cli._terminal import show
from dozewood.cli._variants import InputsOption

if TYPE_CHECKING:
    from dozewood.recordings import ReadOptions


@with_read_options
def command(
    weights: Annotated[
        Path, typer.Argument(metavar="WEIGHTS", help="An .npz file of a one-layer LSTM.")
    ],
    recordings: Annotated[
        list[Path],
        typer.Argument(metavar="RECORDING...", help="Whole days, which fix the features' scaling."),
    ],
    output: Annotated[Path, typer.Option("-o", "--output", help="The model file to write.")],
    recipe: Annotated[
        str, typer.Option("--recipe", help="The recipe whose features it takes.")
    ] = "weitz2022",
    inputs: InputsOption = None,
    no_calibration: options.NoCalibrationOption = False,
    as_json: options.JsonOption = False,
    *,
    read_options: "ReadOptions",
) -> None:
    """Turn the weights of a published LSTM into a model."""
    from dozewood.recordings.series.gathering import files_of
    from dozewood.training.lstm_weights import quantise_lstm
    from dozewood_codegen.files import check_writable
    from dozewood_codegen.model_file import save_model

    check_writable(
        output, inputs=[weights, *(file for each in recordings for file in files_of(each))]
    )
    model = quantise_lstm(
        weights,
        recordings,
        recipe,
        inputs=inputs,
        calibrate=not no_calibration,
        read_options=read_options,
    )
    save_model(model, output)
    card = model.card
    text = (
        f"Wrote {output}\n"
        f"  model   {model.hash}: {card['learner']}, {len(model.features)} features\n"
        f"  labels  {card['float_labels_kept']:.2%} of {card['data']['minutes']:,} minutes are "
        "as in floating point"
    )
    facts = {
        "model": str(output),
        "model_hash": model.hash,
        "features": model.features,
        "card": card,
    }
    show(facts, text, as_json)
