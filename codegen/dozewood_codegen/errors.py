"""Everything that dozewood raises or warns of. A message names the cause and the remedy."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_recorded: ContextVar[list[str] | None] = ContextVar("recorded", default=None)


class DozewoodError(Exception):
    """The root of dozewood's errors."""


class InputError(DozewoodError, ValueError):
    """A file, an argument or the machine's set-up is unusable. Commands exit with 2."""


class CheckError(DozewoodError):
    """The input was fine and a check on it failed. Commands exit with 1."""


class BudgetError(CheckError):
    """No model fits the budget."""


class FirmwareError(CheckError):
    """The firmware faulted, hung or broke the protocol."""


class DozewoodWarning(UserWarning):
    """The work went on, but something was lost or left out."""


def warn(message: str) -> None:
    """Tell the user. Commands print the message on standard error."""
    if (messages := _recorded.get()) is None:
        warnings.warn(message, DozewoodWarning, stacklevel=3)
    else:
        messages.append(message)


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """Collects this thread's warnings in place of giving them."""
    messages: list[str] = []
    token = _recorded.set(messages)
    try:
        yield messages
    finally:
        _recorded.reset(token)
