"""The optional packages that some learners need."""

import importlib

from dozewood_codegen.errors import InputError

_EXTRAS = {"torch": ("PyTorch", "deep"), "xgboost": ("XGBoost", "xgboost")}


def require(package: str, learner: str) -> None:
    try:
        importlib.import_module(package)
    except ImportError:
        title, extra = _EXTRAS[package]
        raise InputError(
            f"--learner {learner} needs {title}. Install it with: pip install {package}, "
            f"or in dozewood's folder: pip install '.[{extra}]'"
        ) from None
