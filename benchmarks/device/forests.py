"""One scikit-learn forest as each converter writes it. The peers' code is not touched."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import emlearn
import m2cgen
import micromlgen
from harness import Contender

from dozewood_codegen.backends import forest_code
from dozewood_codegen.files import DEVICE_SOURCES
from dozewood_codegen.library import generated_sources
from dozewood_codegen.model import Model

# The peers include these, and zig has no libc for a bare core. Nothing declared here is linked,
# but memcpy.
_LIBC = {
    "stdio.h": "extern void *stderr;\nint printf(const char *, ...), fprintf();\n",
    "string.h": "#include <stddef.h>\nvoid *memcpy(void *, const void *, size_t);\n",
    "math.h": '#define NAN __builtin_nanf("")\n',
    "stdlib.h": "",
    "cstdarg": "",
}
_CALL = """
#include "contender.h"
uint32_t contend(const void *record, void *answer) {{
    {setup}
    *(uint8_t *)answer = (uint8_t)({label});
    return 1;
}}
"""


@dataclass(frozen=True)
class Entry:
    """It is handed its features in the type that it wants, free of charge, and answers a label."""

    name: str
    is_soft: bool
    contender: Contender
    dtype: str = "<i2"


def entries(forest: Any, model: Model) -> Iterator[Entry]:
    """`model` is the same two-class forest, quantised."""
    yield from (_ours(model, backend) for backend in ("packed", "emlearn"))
    for method in ("inline", "loadable"):
        yield from (_emlearn(forest, method, is_soft) for is_soft in (True, False))

    call = _CALL.format(setup="double p[2]; score((double *)record, p);", label="p[1] > p[0]")
    yield Entry("m2cgen", True, Contender(m2cgen.export_to_c(forest) + call, _LIBC), "<f8")

    label = "Eloquent::ML::Port::RandomForest().predict((float *)record)"
    code = '#include <stdint.h>\n#include "forest.h"\n' + _CALL.format(setup="", label=label)
    headers = _LIBC | {"forest.h": micromlgen.port(forest)}
    flags = ("-x", "c++", "-std=c++11", "-fno-exceptions")
    yield Entry("micromlgen", False, Contender(code, headers, flags), "<f4")


def _ours(model: Model, backend: str) -> Entry:
    (decision,) = model.decisions
    headers = {
        "model.h": generated_sources(model, "packed")["model.h"],
        "fixed.h": (DEVICE_SOURCES / "core/engine/fixed.h").read_text(encoding="utf-8"),
    }
    code = "".join(f'#include "{name}"\n' for name in headers)
    code += forest_code(decision, model.features, backend)
    code += _CALL.format(
        setup=f"uint32_t first = 0; dzw_vote_{decision.name}(record, &first);",
        label=f"2 * first < {255 * decision.voices}",
    )
    return Entry(f"dozewood {backend}", True, Contender(code, headers))


def _emlearn(forest: Any, method: str, is_soft: bool) -> Entry:
    converted = emlearn.convert(forest, method=method, dtype="int16_t", leaf_bits=8 * is_soft)
    count = forest.n_features_in_
    if is_soft:
        setup = f"float p[2]; forest_predict_proba(record, {count}, p, 2);"
        call = _CALL.format(setup=setup, label="p[1] > p[0]")
    else:
        call = _CALL.format(setup="", label=f"forest_predict(record, {count})")
    paths = Path(emlearn.includedir).glob("eml_*.h")
    headers = _LIBC | {path.name: path.read_text(encoding="utf-8") for path in paths}
    name = "emlearn inline" if method == "inline" else "emlearn tables"
    return Entry(name, is_soft, Contender(converted.save(name="forest") + call, headers))
