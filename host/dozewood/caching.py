"""Results kept by the content of what went into them, so that a batch never does work twice."""

import contextlib
import hashlib
import io
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

import dozewood_codegen
from dozewood_codegen.errors import InputError
from dozewood_codegen.files import cache_folder, write_atomically

_CODE = (
    "recordings/**/*.py",
    "features/**/*.py",
    "heuristics/*.py",
    "training/nights.py",
    "training/nonwear.py",
    "classification.py",
    "epochs.py",
)
_LIBRARIES = ("dozewood", "actfast", "edfio", "numpy", "pyarrow", "scipy")


def content_key(files: Iterable[Path], *settings: object) -> str | None:
    """It changes with the files' bytes, the settings and the code. None if a file is unreadable."""
    try:
        digests = [file_digest(file) for file in files]
    except OSError:
        return None
    return hashlib.sha256(repr((_code_digest(), digests, settings)).encode()).hexdigest()


def file_digest(path: Path) -> str:
    """Of a file, or of the files in a folder."""
    if path.is_dir():
        inner = [(each.name, file_digest(each)) for each in sorted(path.iterdir())]
        return hashlib.sha256(repr(inner).encode()).hexdigest()
    if not path.is_file():
        raise OSError("a pipe can be read only once")
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def source_files() -> list[Path]:
    """The code behind what is kept. The features' constants are declared with their C."""
    own = [file for pattern in _CODE for file in sorted(Path(__file__).parent.glob(pattern))]
    declared = Path(dozewood_codegen.__file__).parent
    return [*own, *sorted(declared.glob("*.py")), *sorted(declared.glob("signals/*.py"))]


@cache
def _code_digest() -> str:
    sources = list(map(file_digest, source_files()))
    return hashlib.sha256(repr((sources, list(map(version, _LIBRARIES)))).encode()).hexdigest()


def recall(topic: str, key: str | None) -> dict[str, np.ndarray] | None:
    """None if nothing sound is kept."""
    if key is None:
        return None
    try:
        with (cache_folder(topic) / f"{key}.npz").open("rb") as file, np.load(file) as arrays:
            return dict(arrays)
    except (OSError, ValueError, EOFError, BadZipFile):
        return None


def keep(topic: str, key: str | None, arrays: Mapping[str, np.ndarray]) -> None:
    """A cache that is full or cannot be written costs only time."""
    if key is None:
        return
    content = io.BytesIO()
    np.savez(content, allow_pickle=False, **arrays)
    with contextlib.suppress(InputError, OSError):
        cache_folder(topic).chmod(0o700)  # features and labels are health data
        write_atomically(cache_folder(topic) / f"{key}.npz", content.getvalue())
