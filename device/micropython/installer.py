"""What `dozewood flash` calls at the board's REPL. It is sent each time and never stored."""

# ruff: noqa: PTH104, PTH106, PTH107, PTH109, PTH116, PTH123, PTH208
import hashlib
import os

_FOLDER = 0x4000


def lacking(modules):
    missing = []
    for name in modules:
        try:
            __import__(name)
        except ImportError:
            missing.append(name)
    return missing


def _kind(path):
    try:
        return os.stat(path)[0] & 0xF000
    except OSError:
        return None


def digests(path):
    """The SHA-256 of each file at or under `path`."""
    kind = _kind(path)
    found = {}
    if kind == _FOLDER:
        for name in os.listdir(path):
            found.update(digests(path + "/" + name))
    elif kind is not None:
        digest = hashlib.sha256()
        with open(path, "rb") as file:
            while piece := file.read(512):
                digest.update(piece)
        found[path] = digest.digest()
    return found


def remove(path):
    kind = _kind(path)
    if kind == _FOLDER:
        for name in os.listdir(path):
            remove(path + "/" + name)
        os.rmdir(path)
    elif kind is not None:
        os.remove(path)


def free_space():
    """The size of a block, and how many are free."""
    facts = os.statvfs(os.getcwd())
    return facts[0], facts[3]


def try_out(package):
    """Load the native module and claim the log's flash, as a start-up will."""
    app = __import__(package + ".app").app
    installed = __import__(package + ".installed").installed
    bytearray(app.core.STATE_BYTES)
    installed.open_board(**installed.PINS)


def replace(path, new, old):
    """Only between the two renames is there no app to start."""
    if _kind(path) is not None:
        os.rename(path, old)
    os.rename(new, path)
    remove(old)


def set_aside(path):
    """Rename a user's file to a name that is free, and give that name."""
    number = 1
    while _kind(f"{path}.saved{number}") is not None:
        number += 1
    saved = f"{path}.saved{number}"
    os.rename(path, saved)
    return saved


def is_foreign(path, signature):
    """Whether there is such a file, and it does not begin with `signature`."""
    if _kind(path) is None:
        return False
    with open(path, "rb") as file:
        return file.read(len(signature)) != signature
