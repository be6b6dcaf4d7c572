"""Write generated files into a folder that may also hold a user's own, and lose none of those."""

import hashlib
import itertools
from collections.abc import Container, Mapping
from pathlib import Path

from dozewood_codegen.errors import InputError, warn
from dozewood_codegen.files import write_atomically

_RECORD = ".dozewood.sha256"
"""What was last written, in sha256sum's format. It tells our files from the user's."""


def update_folder(folder: Path, files: Mapping[str, bytes], starters: Container[str]) -> None:
    """Write the `files` that differ. A user's version of one of `starters` stays in place, and
    of any other file is copied aside first.
    """
    recorded = set((_read(folder / _RECORD) or b"").splitlines(keepends=True))
    present = {name: _read(folder / name) for name in files}
    for name, content in files.items():
        old = present[name]
        if old == content:
            continue
        if old is not None and _record_line(name, old) not in recorded:
            if name in starters:
                continue
            _keep_copy(folder / name, old)
        write_atomically(folder / name, content)
    lines = [_record_line(name, files[name]) for name in sorted(files)]
    if set(lines) != recorded:
        write_atomically(folder / _RECORD, b"".join(lines))


def _record_line(name: str, content: bytes) -> bytes:
    return f"{hashlib.sha256(content).hexdigest()}  {name}\n".encode()


def _read(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Choose another output folder."
        ) from error


def _keep_copy(path: Path, content: bytes) -> None:
    names = (path.with_name(f"{path.name}.yours{number or ''}") for number in itertools.count())
    copy = next(name for name in names if _read(name) in (None, content))
    write_atomically(copy, content)
    warn(f"{path}: was not as dozewood last wrote it. Your version is now {copy.name}.")
