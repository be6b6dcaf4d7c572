"""The `dozewood` command. Each public module here is one subcommand, its function `command`.

Those modules import the library inside `command`, so that `--help` answers at once.
"""

import importlib
import pkgutil
import sys
import warnings
from typing import Annotated

import typer

from dozewood.cli._terminal import say
from dozewood_codegen.errors import CheckError, DozewoodError, DozewoodWarning


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"dozewood {version('dozewood')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Sleep classification on wearables. Start with: dozewood demo"""


def _make_app() -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for module in pkgutil.iter_modules(__path__):
        if not module.name.startswith("_"):
            app.command(module.name)(importlib.import_module(f"{__name__}.{module.name}").command)
    return app


def _show_warning(message: Warning | str, *_where: object) -> None:
    say(f"warning: {message}")


def main(arguments: list[str] | None = None) -> None:
    """Run one command and exit: 0 for success, 1 for a failed check, 2 for bad input."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", DozewoodWarning)
        warnings.showwarning = _show_warning  # type: ignore[assignment]
        try:
            _make_app()(arguments, prog_name="dozewood")
        except DozewoodError as error:
            say(f"error: {error}")
            sys.exit(1 if isinstance(error, CheckError) else 2)
