"""Where dozewood's own files lie, and how it writes any file."""

import os
import secrets
from collections.abc import Iterable
from pathlib import Path

from dozewood_codegen.errors import InputError

_PACKAGE = Path(__file__).parent

# A checkout keeps the device sources at its root; the wheel carries them inside this package.
_CHECKOUT = _PACKAGE.parents[1]
DEVICE_SOURCES = (_CHECKOUT if _PACKAGE.parent.name == "codegen" else _PACKAGE) / "device"


def cache_folder(topic: str) -> Path:
    """A folder for results that can be made again. `DOZEWOOD_CACHE` moves it."""
    import platformdirs

    root = os.environ.get("DOZEWOOD_CACHE") or platformdirs.user_cache_dir("dozewood")
    folder = Path(root) / topic
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot make the cache folder ({error.strerror}). "
            "Set DOZEWOOD_CACHE to a folder that you can write to."
        ) from error
    return folder


def check_writable(path: Path, inputs: Iterable[Path | None] = ()) -> None:
    """Refuse an output before the work is done, and never let one replace an input."""
    nearest = next(each for each in (path, *path.absolute().parents) if os.access(each, os.F_OK))
    if nearest != path:
        if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
            raise InputError(f"{path}: cannot write in {nearest}. Choose another path.")
    elif path.is_dir():
        raise InputError(f"{path}: this is a folder. Name a file to write.")
    elif any(each and os.access(each, os.F_OK) and each.samefile(path) for each in inputs):
        raise InputError(f"{path}: this is an input, and would be lost. Name another output.")


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step, so that a crash leaves the old file or the new, never a part."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if path.is_char_device() or path.is_fifo():
            path.write_bytes(data)
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Choose another path, or make room."
        ) from error


def _replace(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.parent / f".{secrets.token_hex(8)}.part"
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
