"""Devices and engines that end with their test."""

from contextlib import ExitStack, closing

import pytest

from device.core.rig.bench import OK, Device, Engine
from device.core.rig.models import full_model, light_model


@pytest.fixture(scope="session", autouse=True)
def _compiler(system_tool):
    system_tool("clang")


@pytest.fixture
def make_device():
    """A function from a model and a flash's geometry to a device that has not started."""
    with ExitStack() as stack:
        yield lambda model=None, **flash: stack.enter_context(
            closing(Device(model or light_model(), **flash))
        )


@pytest.fixture
def device(make_device):
    started = make_device()
    assert started.boot() == OK
    return started


@pytest.fixture(scope="module")
def engine():
    with closing(Engine(full_model())) as made:
        yield made
