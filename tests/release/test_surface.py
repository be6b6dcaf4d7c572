"""What a release has promised is still there. Add lines to surface/; never change or remove one."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from dozewood import load_model
from dozewood.emulator import Emulator
from dozewood.link.framing import to_wire
from dozewood_codegen.firmware import build_firmware
from dozewood_codegen.library import generated_sources
from kit.fixed_signal import EPOCHS, write_fixed_csv
from kit.surface import PARTS, ROOT

HERE = Path(__file__).parent
MODEL = HERE / "v1" / "models" / "forest.json"


def promised(part):
    return (HERE / "surface" / f"{part}.txt").read_text(encoding="utf-8").splitlines()


@pytest.mark.parametrize("part", PARTS)
def test_nothing_that_was_promised_has_gone_or_changed(part):
    today = set(PARTS[part]())
    assert promised(part)
    assert [line for line in promised(part) if line not in today] == []


@pytest.mark.parametrize(("part", "page"), [("python", "python.md"), ("pytest_plugin", "hil.md")])
def test_every_promised_name_is_documented(part, page):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    names = set(re.findall(r"^\w+\.(?:\w+\.)?([a-zA-Z]\w*)", "\n".join(promised(part)), re.M))
    assert len(names) > 5
    assert [name for name in sorted(names) if not re.search(f"[`.]{name}[`(]", text)] == []


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    write_fixed_csv(folder / "night.csv")
    (folder / "stages.txt").write_text("W\n" * (EPOCHS // 2) + "N2\n" * (EPOCHS // 2))
    (folder / "manifest.csv").write_text("recording,hypnogram,subject\nnight.csv,stages.txt,a\n")
    shapes = {"w_ih": (4, 3), "w_hh": (4, 1), "b_ih": 4, "b_hh": 4, "w_out": 1, "b_out": 1}
    np.savez(folder / "lstm.npz", **{name: np.full(shape, 0.5) for name, shape in shapes.items()})
    return folder


@pytest.mark.parametrize(
    ("name", "macros"),
    [
        ("forest", []),
        ("thigh", ["DZW_TAKES_INPUTS"]),
        ("pulse", ["DZW_TAKES_INPUTS", "DZW_IGNORES_SAMPLES"]),
    ],
)
def test_a_header_says_whether_its_model_takes_inputs_and_ignores_samples(name, macros):
    header = generated_sources(load_model(MODEL.with_stem(name)), "packed")["model.h"]
    assert re.findall(r"^#define (DZW_TAKES_INPUTS|DZW_IGNORES_SAMPLES)\b", header, re.M) == macros


@pytest.mark.parametrize("line", promised("json"), ids=lambda line: line.split()[0])
def test_a_commands_json_keeps_its_keys(line, folder, cli, monkeypatch):
    command, paths = line.split(" -> ")
    monkeypatch.chdir(folder)
    files = {"MODEL": MODEL, "EPOCHS": MODEL.with_suffix(".csv")}
    code, out, err = cli(*(files.get(word, word) for word in command.split()), "--json")
    assert code == 0, err
    for path in paths.split():
        value = json.loads(out)
        for key in path.split("."):
            assert key in value, path
            value = value[key]


def test_the_firmware_answers_these_bytes_with_those():
    """Each row is a request, then all the frames that come back."""
    rows = [line.partition("#")[0].split("->") for line in promised("frames")]
    stored = bytes.fromhex((HERE / "v1" / "log.hex").read_text())
    firmware = build_firmware(load_model(MODEL), backend="packed")
    with Emulator(firmware, storage_bytes=4096, page_bytes=512) as emulator:
        emulator.storage = stored.ljust(4096, b"\xff")
        emulator.reset()
        for request, replies in rows:
            emulator.write(to_wire(bytes.fromhex(request)))
            expected = b"".join(to_wire(bytes.fromhex(frame)) for frame in replies.split(","))
            assert emulator.read().hex() == expected.hex(), request


def test_a_frame_has_these_bytes_on_a_serial_line():
    assert to_wire(bytes.fromhex("017e")).hex(" ") == "7e 01 7d 5e b1 67 7e"
