"""Joins C files into one by writing out their `#include "..."` lines."""

import posixpath
import re
from collections.abc import Iterable, Mapping

from dozewood_codegen.files import DEVICE_SOURCES

_CORE = DEVICE_SOURCES / "core"
_INCLUDE = re.compile(r'^#include "([^"]+)"\n', re.MULTILINE)
_GUARD = re.compile(r"^#ifndef (DZW_\w+_H)\n#define \1\n(.*)#endif\n\Z", re.MULTILINE | re.DOTALL)


def amalgamate(
    roots: Iterable[str],
    generated: Mapping[str, str],
    seen: set[str],
    *,
    with_sources: bool = False,
) -> str:
    """The text of `roots` with each local header written out once, where it is first included.

    Paths are relative to the core's folder, and `generated` adds files to it. Files in `seen` are
    left out, and it gains every file written. `with_sources` appends the .c file of each header
    written, so that the result holds what it needs and no more.
    """
    queue = list(roots)

    def expand(name: str) -> str:
        if name in seen:
            return ""
        seen.add(name)
        source = name.removesuffix(".h") + ".c"
        if with_sources and (_CORE / source).is_file():
            queue.append(source)
        text = generated.get(name) or (_CORE / name).read_text(encoding="utf-8")
        return _INCLUDE.sub(lambda match: expand(locate(match[1], name)), _GUARD.sub(r"\2", text))

    def locate(included: str, by: str) -> str:
        beside = posixpath.normpath(posixpath.join(posixpath.dirname(by), included))
        return beside if (_CORE / beside).is_file() else included

    parts = [expand(name) for name in queue]  # the queue grows meanwhile
    return re.sub(r"\n{3,}", "\n\n", "\n".join(parts)).rstrip() + "\n"
