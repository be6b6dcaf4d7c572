"""Each core's own instructions against the NumPy reference, on extreme signals.

The Cortex-M4F takes paths that no build for this machine has: DSP instructions, CLZ and division.
"""

import itertools

import numpy as np
import pytest

from dozewood.emulator import Emulator
from dozewood.link import connect, emulator_cable
from dozewood.replaying import replay_feed
from dozewood_codegen.firmware import build_firmware
from dozewood_codegen.signals import wrist
from dozewood_codegen.toolchain import COMPILERS, TARGETS
from kit.models import HIERARCHY, random_model
from kit.programs import require_compiler
from kit.signals import SHAPES, restless, steady_feed


def every_scale():
    """Seconds whose noise and length run from one count to full scale, in changing company."""
    random = np.random.default_rng(0)
    seconds = 30 * 60
    loudest = np.repeat(random.uniform(0, 15, 60), 30)
    noise = 2 ** (loudest * random.random(seconds))[:, None, None]
    postures = np.repeat(
        random.normal(size=(60, 1, 3)) * 2 ** random.uniform(0, 14, (60, 1, 1)), 30, 0
    )
    return (
        (postures + noise * random.normal(size=(seconds, 25, 3))).clip(-32768, 32767).reshape(-1, 3)
    )


def feeds():
    shapes = np.concatenate([make(750 * 3 + 310, 1) for make in SHAPES.values()])
    yield steady_feed(np.concatenate([restless(750 * 8), shapes, every_scale()]))
    yield steady_feed(shapes, 26, 7, gain=(65_535, 1, 16_900), offset=(-32_768, 32_767, -570))
    yield steady_feed(every_scale(), 85.7, gain=(40_000, 16_000, 17_000), offset=(9000, -70, 0))


@pytest.mark.slow
@pytest.mark.parametrize(("target", "compiler"), list(itertools.product(TARGETS, COMPILERS)))
def test_every_core_and_compiler_equals_the_reference(target, compiler, system_tool):
    require_compiler(system_tool, target, compiler)
    model = random_model(tuple(each.name for each in wrist.FEATURES), HIERARCHY)
    with Emulator(build_firmware(model, target, "packed", compiler)) as emulator:
        client = connect(emulator_cable(emulator))
        for feed in feeds():
            replay = replay_feed(client, feed, model)
            assert len(replay.epochs) > 10
            assert replay.first_mismatch is None
