"""What commands print: results on standard output, everything else on standard error."""

import json
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from dozewood_codegen.errors import InputError


def plain(text: str) -> str:
    """Spell out control characters, so that a user's text cannot steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def say(message: str) -> None:
    """Print progress, a warning or an error."""
    print(plain(message), file=sys.stderr)


def show(facts: Mapping[str, object], text: str, as_json: bool) -> None:
    """Print a command's result: `facts` as one JSON object, or else `text`."""
    print(json.dumps(facts, allow_nan=False) if as_json else plain(text))


def fail_if_left_out(nights: Sequence[str]) -> None:
    """The result stands, but a script must learn that it is not of the whole data set."""
    if nights:
        raise InputError(
            f"the result leaves out {', '.join(nights)}, for the reasons above. "
            "Mend or remove those nights and run it again."
        )


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the fraction done. Only a terminal shows the bar."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(title, total=1.0)
        yield lambda fraction: bar.update(task, completed=fraction)
