"""Run a C compiler in a folder of its own, and cache each result by all that went into it."""

import functools
import hashlib
import importlib.metadata
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from dozewood_codegen.errors import InputError
from dozewood_codegen.files import cache_folder, write_atomically


class CompileError(InputError):
    """The compiler or the linker refused. The message holds what it said."""


@dataclass(frozen=True)
class Driver:
    """A compiler's command line. `identity` stands for `program` in the cache's keys."""

    program: tuple[str, ...]
    identity: str
    flags: tuple[str, ...]


@functools.cache
def gcc_identity(program: str) -> str:
    answer = subprocess.run([program, "--version"], capture_output=True, text=True, check=False)
    return answer.stdout.partition("\n")[0]


@functools.cache
def zig_driver(*flags: str) -> Driver:
    try:
        package = importlib.metadata.distribution("ziglang")
    except importlib.metadata.PackageNotFoundError as error:
        raise InputError("The zig compiler is missing. Run: pip install ziglang") from error
    program = package.locate_file("ziglang/zig.exe" if sys.platform == "win32" else "ziglang/zig")
    return Driver((str(program), "cc"), f"zig {package.version}", flags)


def run_compiler(
    driver: Driver, arguments: Sequence[str], files: Mapping[str, str | bytes], suffix: str
) -> Path:
    """Run the compiler on `files` in a folder of its own, unless the cache has the result."""
    arguments = [*driver.flags, *arguments, "-o", f"output{suffix}"]
    contents = {
        name: data.encode() if isinstance(data, str) else data for name, data in files.items()
    }
    digests = {name: hashlib.sha256(data).hexdigest() for name, data in contents.items()}
    recipe = json.dumps([driver.identity, arguments, digests], sort_keys=True)
    result = cache_folder("builds") / (hashlib.sha256(recipe.encode()).hexdigest()[:32] + suffix)
    if not result.exists():
        with tempfile.TemporaryDirectory(prefix="dozewood-") as scratch:
            folder = Path(scratch)
            for name, data in contents.items():
                write_atomically(folder / name, data)
            _call(driver, arguments, folder)
            write_atomically(result, (folder / f"output{suffix}").read_bytes())
    return result


def _call(driver: Driver, arguments: Sequence[str], folder: Path) -> None:
    environment = {
        "ZIG_GLOBAL_CACHE_DIR": str(cache_folder("zig").resolve()),
        **os.environ,
        "ZIG_LOCAL_CACHE_DIR": str(folder / ".zig"),
        "LC_ALL": "C",
    }
    command = [*driver.program, *arguments]
    try:
        answer = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, check=False
        )
    except OSError as error:
        raise InputError(
            f"{command[0]}: cannot be run ({error.strerror}). Reinstall it."
        ) from error
    if answer.returncode != 0:
        said = answer.stderr.decode(errors="replace").strip()
        raise CompileError(
            f"{driver.identity} failed with code {answer.returncode}:\n{said[:4000]}"
        )
