"""Fills the C templates."""

import string
import textwrap
from collections.abc import Iterable
from functools import cache

import jinja2

from dozewood_codegen import movement
from dozewood_codegen.features import MODULES

_HARMLESS = frozenset(string.ascii_letters + string.digits + " _-.,:()+")


def render(template: str, /, **values: object) -> str:
    return _environment().get_template(template).render(values)


def _comment(text: str) -> str:
    """Text that cannot end a comment, continue a line or form a trigraph."""
    return "".join(character if character in _HARMLESS else "_" for character in text[:60])


def _numbers(values: Iterable[int]) -> str:
    """The lines of an array's initialiser."""
    return textwrap.fill(
        " ".join(f"{value}," for value in values),
        width=100,
        initial_indent="    ",
        subsequent_indent="    ",
    )


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("dozewood_codegen"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(comment=_comment, numbers=_numbers)
    environment.globals.update(movement=movement, signals=MODULES)
    return environment
