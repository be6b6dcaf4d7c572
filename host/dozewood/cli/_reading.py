"""The options that settle an ambiguous file, for every command that reads one."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

# Each key is a field of ReadOptions.
_OPTIONS: dict[str, Any] = {
    "rate_hz": Annotated[
        float | None,
        typer.Option("--rate", metavar="HZ", help="Samples a second, if the file does not say."),
    ],
    "units": Annotated[
        str | None, typer.Option("--units", help="g, mg, m/s2, or the counts in one g.")
    ],
    "columns": Annotated[
        str | None,
        typer.Option("--columns", help="x,y,z or time,x,y,z: names, or numbers from 1."),
    ],
    "timezone": Annotated[
        str | None, typer.Option("--timezone", help="The zone of local times, as Europe/Oslo.")
    ],
    "day_first": Annotated[
        bool | None,
        typer.Option("--day-first/--month-first", help="How to read a date like 01/02/2024."),
    ],
}


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replace the parameter `read_options` of `command` with the five options that fill it."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        from dozewood.recordings import ReadOptions

        chosen = {name: arguments.pop(name) for name in _OPTIONS}
        command(**arguments, read_options=ReadOptions(**chosen))

    by_name = inspect.Parameter.KEYWORD_ONLY
    parameters = [
        parameter.replace(kind=by_name)
        for parameter in inspect.signature(command).parameters.values()
        if parameter.name != "read_options"
    ]
    for name, annotation in _OPTIONS.items():
        parameters.append(inspect.Parameter(name, by_name, default=None, annotation=annotation))
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper
