"""Today's surface as lines of text, one fact a line, so that an addition changes no old line.

`python tests/kit/surface.py PART` prints a part, to copy new public lines to tests/release/surface.
"""

import dataclasses
import inspect
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import typer.main

import dozewood
from dozewood import cli, heuristics, link
from dozewood.link import messages
from dozewood.recordings.recording import Chunk
from dozewood.replaying import Mismatch
from dozewood_codegen.features import EPOCH_S, FEATURES
from dozewood_codegen.library import generated_sources
from dozewood_hil import plugin
from dozewood_hil.dut import Dut
from dozewood_hil.settings import Settings

ROOT = Path(__file__).parents[2]
_HEADERS = ("dozewood.h", "protocol/dzw_device.h", "log/dzw_flash.h")
_MADE_BY_USERS = (dozewood.ReadOptions, dozewood.Series)


def _call(name, function):
    signature = inspect.signature(function)
    parameters = [each for each in signature.parameters.values() if each.name != "self"]
    yield f"{name}({', '.join(each.name for each in parameters if each.default is each.empty)})"
    for place, each in enumerate(parameters, 1):
        default = "" if each.default is each.empty else f"={each.default!r}"
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            yield f"{name} argument {place}: {each.name}{default}"
        yield f"{name} keyword: {each.name}{default}"


def _members(name, kind):
    if dataclasses.is_dataclass(kind):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(kind))
    for member in dir(kind):
        if not member.startswith("_") or member == "__len__":
            value = getattr(kind, member)
            is_method = inspect.isfunction(value) or inspect.ismethod(value)
            yield from _call(f"{name}.{member}", value) if is_method else [f"{name}.{member}"]


def _exports(module, names):
    for name in names:
        value = getattr(module, name)
        if not inspect.isclass(value):
            yield from _call(f"{module.__name__}.{name}", value) if callable(value) else []
            continue
        yield f"{module.__name__}.{name}"
        if issubclass(value, Exception):
            yield from (f"{name} is a {base.__name__}" for base in value.__mro__[1:-3])
        else:
            yield from _members(name, value)
        if value in _MADE_BY_USERS:
            yield from _call(name, value)


def python():
    for module in (dozewood, heuristics, link):
        yield from _exports(module, module.__all__)
    for kind in (Chunk, Mismatch):
        yield from _members(kind.__name__, kind)


def pytest_plugin():
    names = []

    def add(name, *_help, default=None, **_details):
        names.append(f"option {name}, default {default!r}")

    group = SimpleNamespace(addoption=add)
    plugin.pytest_addoption(SimpleNamespace(getgroup=lambda _name: group, addini=add))
    yield from names
    yield from (f"bench file key {name}" for name in Settings.model_fields)
    yield from _members("dut", Dut)


def commands():
    for name, command in typer.main.get_command(cli._make_app()).commands.items():
        required = [max(each.opts, key=len) for each in command.params if each.required]
        yield f"{name} needs: {' '.join(required) or 'nothing'}"
        for each in command.params:
            if each.param_type_name == "option":
                value = "" if each.is_flag else " VALUE" + "..." * each.multiple
                default = f", default {each.default}" if value and each.default is not None else ""
                yield from (f"{name} {spelling}{value}{default}" for spelling in each.opts)


def _declarations(header):
    text = re.sub(r"/\*.*?\*/", "", header.partition("/* The rest is private")[0], flags=re.DOTALL)
    yield from (" ".join(line.split()) for line in re.findall(r"^#define .*", text, re.MULTILINE))
    text = " ".join(re.sub(r'^(#|extern "C").*', "", text, flags=re.MULTILINE).split())
    block = r"(?:typedef )?(struct|enum) \{(.*?)\} ?(\w*);"
    for kind, body, name in re.findall(block, text):
        items = filter(None, map(str.strip, body.split(";" if kind == "struct" else ",")))
        for place, item in enumerate(items, 1):
            yield f"{name} field {place}: {item}" if kind == "struct" else f"{name or kind}: {item}"
    yield from (f"{each.strip()};" for each in re.sub(block, "", text).split(";")[:-1])


def c():
    for header in _HEADERS:
        yield from _declarations((ROOT / "device" / "core" / header).read_text())
    model = dozewood.load_model(ROOT / "tests" / "release" / "v1" / "models" / "forest.json")
    yield from _declarations(generated_sources(model, "packed")["model.h"])


def protocol():
    yield from _declarations((ROOT / "device" / "core" / "protocol" / "messages.h").read_text())
    for kind in (messages.Request, messages.Refusal, messages.Log, messages.StatusFlag):
        yield from (f"host {kind.__name__}: {each.name} = 0x{each.value:02X}" for each in kind)
    for name in ("SERVICE_UUID", "IDENTITY_UUID", "REQUEST_UUID", "REPLY_UUID", "NAME_PREFIX"):
        yield f"host {name} = {getattr(messages, name)}"


def features():
    """A model file repeats these, and is refused if they differ."""
    for name, each in FEATURES.items():
        spans = f"-{each.history_epochs * EPOCH_S} to +{each.ahead * EPOCH_S} s"
        yield f"{name}: {each.measure.unit}/{each.measure.scale}, {spans}"


PARTS = {part.__name__: part for part in (python, pytest_plugin, commands, c, protocol, features)}

if __name__ == "__main__":
    print("\n".join(dict.fromkeys(PARTS[sys.argv[1]]())))
