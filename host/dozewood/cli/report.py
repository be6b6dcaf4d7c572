"""`dozewood report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dozewood.cli import _options as options
from dozewood.cli._reading import with_read_options
from dozewood.cli._terminal import show
from dozewood_codegen.errors import InputError
from dozewood_codegen.files import check_writable, write_atomically

if TYPE_CHECKING:
    from dozewood.recordings import ReadOptions


@with_read_options
def command(
    epochs: Annotated[
        Path, typer.Argument(metavar="CSV", help="Epochs from classify, replay or monitor.")
    ],
    output: Annotated[Path | None, typer.Option("-o", "--output", help="The HTML page.")] = None,
    table: Annotated[Path | None, typer.Option("--csv", help="The table of nights.")] = None,
    diary: Annotated[
        Path | None, typer.Option("--diary", help="A sleep diary that gives the sleep periods.")
    ] = None,
    recording: Annotated[
        Path | None,
        typer.Option("--recording", help="The raw recording, for HDCZA's sleep periods."),
    ] = None,
    period: Annotated[
        str,
        typer.Option(
            "--period",
            help="Without those two: recording (the whole file is one night), labels (find the "
            "nights in them), or auto (the first, for up to 12 hours).",
        ),
    ] = "auto",
    title: Annotated[
        str | None, typer.Option("--title", help="The heading. [default: the file's name]")
    ] = None,
    as_json: options.JsonOption = False,
    *,
    read_options: "ReadOptions",
) -> None:
    """Summarise each night, with a hypnogram and an actogram."""
    from dozewood.reports import report

    if table:
        check_writable(table, inputs=[epochs, diary, recording])
        if output and output.resolve() == table.resolve():
            raise InputError(f"{table}: cannot be both the page and the table. Name two files.")
    result = report(
        epochs,
        output,
        diary=diary,
        recording=recording,
        period=period,
        title=title,
        read_options=read_options,
    )
    if table:
        write_atomically(table, result.csv())
    written = [f"Wrote {path}" for path in (output, table) if path]
    show(result.facts(), "\n".join([result.text(), *written]), as_json)
