"""Fixtures for all tests. What a user may lack is a skip for them and a failure in CI."""

import os
import shutil
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from dozewood.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def _own_config_folder(tmp_path_factory):
    """No test may touch the user's keys."""
    os.environ["DOZEWOOD_CONFIG"] = str(tmp_path_factory.mktemp("config"))


def _missing(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def pytest_runtest_setup(item):
    for mark in item.iter_markers("needs"):
        if find_spec(mark.args[0]) is None:
            _missing(f"needs the optional package {mark.args[0]}")


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings and the authors' outputs, beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "golden").is_dir():
        _missing("needs the real data in ../shared")
    return folder


@pytest.fixture(scope="session")
def system_tool():
    """A function from a program's name to its path."""
    return lambda name: shutil.which(name) or _missing(f"needs {name} on the PATH")


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """A function that runs a `dozewood` command in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run
