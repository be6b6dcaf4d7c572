"""The whole engine, and plain float C for the same features, on one night."""

import subprocess
from dataclasses import replace
from pathlib import Path

import harness
import numpy as np
from harness import Contender, Cost

from dozewood.emulator import Emulator
from dozewood.features.feed import Feed
from dozewood.features.table import compute_features
from dozewood.link import connect, emulator_cable
from dozewood.replaying import replay_feed
from dozewood_codegen.features import PAPER_FEATURES, WORKING_RATE_HZ
from dozewood_codegen.firmware import build_firmware
from dozewood_codegen.model import Model
from dozewood_codegen.toolchain import TARGETS

_MOST_MEDIAN_DIFFERENCE = {"g": 0.002, "degree": 0.25, "LIDS": 1.0, "nat": 0.25}


def engine_cost(
    model: Model, feed: Feed, target: str, compiler: str, backend: str
) -> tuple[Cost, dict[str, float]]:
    """From sample to label; and the instructions a sample in each function of the firmware."""
    firmware = build_firmware(model, target, backend, compiler)
    with Emulator(firmware) as emulator:
        replay = replay_feed(connect(emulator_cable(emulator)), feed, model, emulator=emulator)
        costs, profile = emulator.costs(), emulator.profile()
    if replay.mismatches:
        raise SystemExit(f"The firmware differs from the reference at {replay.first_mismatch}.")
    mean = costs.engine_instructions / feed.sample_count
    size = firmware.engine
    cost = Cost(mean, costs.worst_engine_call, size.flash_bytes, size.ram_bytes)
    return cost, {name: count / feed.sample_count for name, count in profile.items()}


def float_cost(feed: Feed, target: str, compiler: str) -> Cost:
    """`feed` is at 25 Hz, with no hole and no calibration."""
    samples = np.concatenate([pushes.samples for pushes in feed.pushes()])
    seconds = samples[: len(samples) // WORKING_RATE_HZ * WORKING_RATE_HZ]
    code = (harness.HERE / "float_features.c").read_text(encoding="utf-8")
    # Without errno, a square root is one instruction on the M4F.
    contender = Contender(code, flags=["-fno-math-errno"], libraries=[_newlib_maths(target)])
    cost, answers = harness.run(
        contender, seconds.reshape(-1, 3 * WORKING_RATE_HZ), target, compiler
    )
    _check_same_features(np.frombuffer(answers, "<f4").reshape(-1, len(PAPER_FEATURES)), feed)
    return replace(cost, instructions=cost.instructions / WORKING_RATE_HZ)


def _newlib_maths(target: str) -> Path:
    """zig has no atan2f of its own, so both compilers link newlib's."""
    core = TARGETS[target]
    command = [core.gcc_program, *core.gcc_flags.split(), "-print-file-name=libm.a"]
    path = Path(subprocess.check_output(command, text=True).strip())
    if not path.is_absolute():
        raise SystemExit("newlib is missing. Install the package libnewlib-arm-none-eabi.")
    return path


def _check_same_features(floats: np.ndarray, feed: Feed) -> None:
    integers = compute_features(feed, [feature.name for feature in PAPER_FEATURES]).values
    for feature, theirs, ours in zip(
        PAPER_FEATURES, floats.T, integers[: len(floats)].T, strict=True
    ):
        difference = np.median(np.abs(theirs - ours / feature.measure.scale))
        if not difference <= _MOST_MEDIAN_DIFFERENCE[feature.measure.unit]:
            raise SystemExit(f"The float C's {feature.name} differs from ours by {difference:.3g}.")
