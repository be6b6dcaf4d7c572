"""Early stopping, judged on people whom the gradients never see."""

import copy
import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from dozewood.training.folds import assign_folds

Fitted = TypeVar("Fitted")
Mask = NDArray[np.bool_]


def split_people(people: NDArray[np.str_], labelled: Mask, seed: int) -> tuple[Mask, Mask]:
    """The labelled rows to learn from, and those of a fifth of the people to judge by.

    One person alone does both.
    """
    judges = np.zeros(len(people), bool)
    judges[labelled] = assign_folds(people[labelled], 5, seed) == 0
    learners = labelled & ~judges
    return (learners if learners.any() else judges), judges


def best_pass(
    fitted: Fitted, learn_and_judge: Callable[[], float], most_passes: int, patience: int
) -> Fitted:
    """A copy of `fitted` as it was at its least loss. It has `patience` passes to better that."""
    best, least, waited = fitted, math.inf, 0
    for _ in range(most_passes):
        loss = learn_and_judge()
        if loss < least:
            best, least, waited = copy.deepcopy(fitted), loss, 0
        elif (waited := waited + 1) == patience:
            break
    return best
