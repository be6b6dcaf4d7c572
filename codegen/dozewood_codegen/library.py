"""The engine for one model, as a C library of one header and one source file."""

from dataclasses import dataclass

from dozewood_codegen.amalgamate import amalgamate
from dozewood_codegen.features import Measure, needs_of, signals_for
from dozewood_codegen.model import Model
from dozewood_codegen.rendering import render
from dozewood_codegen.voters import voter_code

GENERATOR_VERSION = 1


def library_sources(model: Model, backend: str = "emlearn") -> dict[str, str]:
    """`dozewood.h`, `dozewood.c` and `example.c`, by name."""
    generated = generated_sources(model, backend)
    seen: set[str] = set()
    header = amalgamate(["dozewood.h"], generated, seen)
    source = amalgamate(["engine/engine.c", "model.c"], generated, seen, with_sources=True)
    return {
        "dozewood.h": header,
        "dozewood.c": render("dozewood.c.j2", model=model, backend=backend, source=source),
        "example.c": render("example.c.j2", needs=needs_of(model.declared_features)),
    }


def generated_sources(model: Model, backend: str = "emlearn") -> dict[str, str]:
    """The files that complete `device/core` for this model, by name."""
    values = {
        "model": model,
        "version": GENERATOR_VERSION,
        "plan": _plan(model),
        "needs": needs_of(model.declared_features),
        "voters": [voter_code(decision, model.features, backend) for decision in model.decisions],
    }
    return {
        name: render(f"{name}.j2", **values) for name in ("model.h", "model_state.h", "model.c")
    }


@dataclass(frozen=True)
class _Plan:
    """What the engine must compute and keep."""

    signals: list[str]
    histories: dict[Measure, int]
    """How many epochs of each measure are kept."""
    uses: frozenset[str]
    """The measures' names."""
    buffered: list[str]
    """The signals with a measure that needs the whole epoch."""


def _plan(model: Model) -> _Plan:
    histories: dict[Measure, int] = {}
    for feature in model.declared_features:
        oldest = -feature.ahead if feature.window == "later" else feature.behind
        length = oldest + 1 + model.delay_epochs
        histories[feature.measure] = max(length, histories.get(feature.measure, 0))
    signals = signals_for(model.declared_features)
    buffered = {measure.signal for measure in histories if measure.buffered}
    return _Plan(
        signals=signals,
        histories=histories,
        uses=frozenset(measure.name for measure in histories),
        buffered=[signal for signal in signals if signal in buffered],
    )
