"""The ways to turn a forest into C. Each gives the same integer votes.

A back end defines `static void dzw_vote_<name>(const int16_t *features, uint32_t *votes)`.
"""

import importlib
from collections.abc import Sequence

from dozewood_codegen.errors import InputError
from dozewood_codegen.model import Decision

BACKENDS = ("emlearn", "m2cgen", "packed")


def check_backend(backend: str) -> None:
    if backend not in BACKENDS:
        raise InputError(f"there is no back end {backend!r}. Choose from {', '.join(BACKENDS)}.")


def forest_code(decision: Decision, features: Sequence[str], backend: str) -> str:
    check_backend(backend)
    code: str = importlib.import_module(f"{__name__}.{backend}").forest_code(decision, features)
    return code
