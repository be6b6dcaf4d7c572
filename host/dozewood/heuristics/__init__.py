"""Published rules that need no training: the baselines that a model has to beat."""

from dozewood.heuristics.methods import METHODS, Method, find_method, run_method, run_methods
from dozewood.heuristics.scorers import cole_kripke, oakley, sadeh, webster

__all__ = [
    "METHODS",
    "Method",
    "cole_kripke",
    "find_method",
    "oakley",
    "run_method",
    "run_methods",
    "sadeh",
    "webster",
]
