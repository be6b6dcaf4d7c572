"""The hip and thigh papers' C against the NumPy reference, here and on every emulated core."""

import itertools
import subprocess
from functools import cache

import pytest
from elftools.elf.elffile import ELFFile
from hypothesis import given, settings

from dozewood.emulator import Emulator
from dozewood.features.engine import run_engine
from dozewood.link import connect, emulator_cable
from dozewood.replaying import replay_feed
from dozewood.shipped import resolve_model
from dozewood_codegen.firmware import build_firmware
from dozewood_codegen.library import library_sources
from dozewood_codegen.measure import compile_engine
from dozewood_codegen.toolchain import COMPILERS, TARGETS
from kit.body import HIP, RATES_HZ, THIGH, hard_feed, model_of
from kit.host_engine import HostEngine, assert_same_epochs
from kit.programs import require_compiler
from kit.signals import extreme_feeds

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"]
ALONE = [
    "enmo_39", "minute_y", "cpm_z_at30", "cpm_2", "low_incl_ago60", "low_sd_max", "low_norm",
    "low_y_drift_at450", "low_z_kurtosis", "temp_mean_at60", "temp_sd", "weekend",
]  # fmt: skip
either_paper = pytest.mark.parametrize("names", [HIP, THIGH], ids=["hip", "thigh"])


@cache
def host_engine(names):
    return HostEngine(model_of(names))


@pytest.mark.slow
@either_paper
@settings(max_examples=25)
@given(feed=extreme_feeds(backwards=True))
def test_c_equals_the_reference_on_any_feed(names, feed):
    engine = host_engine(names)
    assert_same_epochs(engine.run(feed), run_engine(engine.model, feed))


@pytest.mark.parametrize(
    "names", [HIP, THIGH, *((name,) for name in ALONE)], ids=["hip", "thigh", *ALONE]
)
def test_all_features_or_one_alone_compile_without_warnings(names, tmp_path, system_tool):
    for name, text in library_sources(model_of(names), "packed").items():
        (tmp_path / name).write_text(text)
    subprocess.run([system_tool("gcc"), *STRICT, "-c", "dozewood.c"], cwd=tmp_path, check=True)


@pytest.mark.parametrize(
    ("model", "absent"),
    [
        (lambda: resolve_model(None), ("sine", "scatter", "minute", "weekday")),
        (lambda: model_of(("minute_x",)), ("sine", "minute_y", "actigraph", "filter_bank")),
        (lambda: model_of(("low_x_sd",)), ("y_epoch", "x_drift", "elevation", "temp_")),
    ],
    ids=["wrist", "hip", "thigh"],
)
def test_what_a_model_does_not_use_is_not_in_its_library(model, absent):
    sources = library_sources(model(), "packed")
    text = sources["dozewood.h"] + sources["dozewood.c"]
    assert not [word for word in absent if f"dzw_{word}" in text or f"state->{word}" in text]


@pytest.mark.slow
@either_paper
@pytest.mark.parametrize(("target", "compiler"), list(itertools.product(TARGETS, COMPILERS)))
def test_every_core_and_compiler_equals_the_reference_and_needs_no_library(
    names, target, compiler, system_tool
):
    require_compiler(system_tool, target, compiler)
    model = model_of(names)
    with compile_engine(library_sources(model, "packed"), target, compiler).open("rb") as file:
        symbols = ELFFile(file).get_section_by_name(".symtab").iter_symbols()
        assert {each.name for each in symbols if each["st_shndx"] == "SHN_UNDEF"} <= {""}
    with Emulator(build_firmware(model, target, "packed", compiler)) as emulator:
        replay = replay_feed(connect(emulator_cable(emulator)), hard_feed(RATES_HZ[names]), model)
    assert len(replay.epochs) > 30
    assert replay.first_mismatch is None


@pytest.mark.slow
@either_paper
def test_all_of_a_papers_features_fit_the_smallest_board(names):
    assert build_firmware(model_of(names), backend="packed", board="microbit").ram_bytes <= 16_384
