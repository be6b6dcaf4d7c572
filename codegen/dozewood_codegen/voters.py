"""The C that counts one decision's votes."""

from collections.abc import Sequence

from dozewood_codegen.backends import check_backend, forest_code
from dozewood_codegen.boosting import BOOSTING_SHIFT
from dozewood_codegen.model import Decision
from dozewood_codegen.rendering import render


def voter_code(decision: Decision, features: Sequence[str], backend: str) -> str:
    """The back end writes trees, boosted or not.

    A network is the same integer tables with each: emlearn's and m2cgen's networks compute in
    floating point, and neither has a recurrent layer.
    """
    check_backend(backend)
    if decision.network:
        return render("voters/network.c.j2", decision=decision, features=features)
    code = forest_code(decision, features, backend)
    if decision.boosting:
        code += "\n" + render("voters/boosting.c.j2", decision=decision, shift=BOOSTING_SHIFT)
    return code
