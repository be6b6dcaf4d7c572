"""How well a recipe or a model scores on people it has not seen, beside the baselines."""

from dozewood.evaluation.evaluator import evaluate
from dozewood.evaluation.result import Evaluation

__all__ = ["Evaluation", "evaluate"]
