"""The generated C library, as a firmware engineer would compile it."""

import subprocess
import sys
from dataclasses import replace

import pytest

from dozewood.features.engine import run_engine
from dozewood.shipped import resolve_model
from dozewood_codegen.backends import BACKENDS
from dozewood_codegen.errors import InputError
from dozewood_codegen.library import library_sources
from dozewood_codegen.measure import measure_engine
from dozewood_codegen.model import Decision
from kit.host_engine import HostEngine, assert_same_epochs
from kit.models import HIERARCHY, PAPER_NAMES, random_model
from kit.signals import restless, steady_feed

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"]
ALONE = [
    "enmo_mean", "enmo_range", "enmo_next60diff", "anglez_std", "anglez_entropy20",
    "anglez_prev120diff", "lids_mean", "lids_range", "lids_mad", "lids_entropy200",
    "brisk_8min", "turning_2min_at60", "still_epochs",
]  # fmt: skip


def write(folder, model, backend="packed"):
    for name, text in library_sources(model, backend).items():
        (folder / name).write_text(text)


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_example_compiles_without_warnings_and_labels_its_minutes(
    backend, tmp_path, system_tool
):
    write(tmp_path, resolve_model(None), backend)
    run(tmp_path, system_tool("gcc"), *STRICT, "-O1", "example.c", "dozewood.c", "-o", "example")
    assert run(tmp_path, "./example").splitlines() == [f"epoch {n}: sleep" for n in range(20)]


@pytest.mark.parametrize("backend", BACKENDS)
def test_all_features_and_a_hierarchy_compile_without_warnings(backend, tmp_path, system_tool):
    write(tmp_path, random_model(PAPER_NAMES, HIERARCHY, trees=2), backend)
    run(tmp_path, sys.executable, "-m", "ziglang", "cc", *STRICT, "-c", "dozewood.c")
    run(tmp_path, system_tool("gcc"), *STRICT, "-c", "dozewood.c")


@pytest.mark.parametrize("feature", ALONE)
def test_one_feature_alone_compiles_without_warnings_and_equals_the_reference(
    feature, tmp_path, system_tool
):
    model = random_model((feature,), trees=1, depth=2)
    write(tmp_path, model)
    run(tmp_path, system_tool("gcc"), *STRICT, "-c", "dozewood.c")
    feed = steady_feed(restless(750 * 12))
    assert_same_epochs(HostEngine(model).run(feed), run_engine(model, feed))


def test_a_signal_that_is_not_used_leaves_no_code_and_no_state():
    lean = random_model(("enmo_mean",), trees=1, depth=1)
    text = "".join(library_sources(lean, "packed").values())
    assert not [word for word in ("anglez", "lids", "entropy", "movement") if f"dzw_{word}" in text]
    small = measure_engine(lean, "cortex-m0plus", "packed")
    large = measure_engine(random_model(PAPER_NAMES, trees=1, depth=1), "cortex-m0plus", "packed")
    assert small.flash_bytes < large.flash_bytes * 0.6
    assert small.ram_bytes < large.ram_bytes * 0.25


def test_generating_again_changes_no_byte():
    assert library_sources(random_model(seed=3)) == library_sources(random_model(seed=3))


def test_a_recipes_name_stays_text_in_c(tmp_path, system_tool):
    model = replace(random_model(("enmo_mean",)), recipe='*/\n#error broke out ??/\n"\\')
    write(tmp_path, model)
    run(tmp_path, system_tool("gcc"), *STRICT, "-c", "dozewood.c")
    assert "#error broke" not in (tmp_path / "dozewood.h").read_text()


@pytest.mark.parametrize("name", ['a"b', "a b", "*/", "", "gap", "x" * 17, "wake\n"])
def test_a_class_that_could_not_stay_text_is_refused(name):
    with pytest.raises(InputError, match="cannot name a class"):
        Decision("all", (name, "sleep"), random_model().decisions[0].trees)
