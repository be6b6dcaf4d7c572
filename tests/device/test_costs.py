"""The engine's budgets, in instructions and bytes. docs/performance.md has today's figures."""

from dataclasses import replace

import pytest

from dozewood.emulator import Emulator
from dozewood.features.feed import make_feed
from dozewood.link import connect, emulator_cable
from dozewood.replaying import replay_feed
from dozewood.shipped import resolve_model
from dozewood.simulation import simulate_night
from dozewood_codegen.firmware import build_firmware
from dozewood_codegen.measure import measure_engine
from kit.models import PAPER_NAMES, random_model
from kit.signals import SHAPES, steady_feed

KB = 1024


def all_36():
    return random_model(PAPER_NAMES, trees=16, depth=6)


def run(model, target, feed):
    with Emulator(build_firmware(model, target)) as emulator:
        replay = replay_feed(connect(emulator_cable(emulator)), feed, model, emulator=emulator)
    assert replay.first_mismatch is None
    return replay


def calibrated_hour(rate_hz):
    feed = make_feed(simulate_night(0, 1, rate_hz)[0], calibrate=False)
    return replace(
        feed, sensor=replace(feed.sensor, gain=(16_500, 16_300, 16_420), offset=(20, -31, 60))
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "target", "a_sample", "worst_call"),
    [
        (all_36, "cortex-m0plus", 450, 130_000),
        (all_36, "cortex-m4f", 220, 70_000),
        (lambda: resolve_model(None), "cortex-m0plus", 120, 20_000),
    ],
    ids=["all 36 on the M0+", "all 36 on the M4F", "shipped on the M0+"],
)
def test_instructions_stay_within_budget_at_25_and_100_hz(model, target, a_sample, worst_call):
    for rate_hz in (25, 100):
        replay = run(model(), target, calibrated_hour(rate_hz))
        assert replay.instructions_per_sample <= a_sample
        assert replay.costs.worst_engine_call <= worst_call


@pytest.mark.slow
def test_full_scale_noise_takes_under_900_instructions_a_sample_on_the_m0():
    replay = run(all_36(), "cortex-m0plus", steady_feed(SHAPES["noise"](750 * 20, 1)))
    assert replay.instructions_per_sample <= 900


@pytest.mark.parametrize("target", ["cortex-m0plus", "cortex-m4f"])
def test_all_36_features_fit_4_kb_of_ram_with_the_stack(target):
    assert measure_engine(all_36(), target, "packed").ram_bytes <= 4 * KB


def test_the_shipped_engine_fits_12_kb_of_flash_and_2_kb_of_ram():
    size = measure_engine(resolve_model(None), "cortex-m0plus", "packed")
    assert size.flash_bytes <= 12 * KB
    assert size.ram_bytes <= 2 * KB


def test_a_packed_split_and_its_leaf_take_under_4_6_bytes():
    models = [random_model(PAPER_NAMES, trees=trees, depth=8) for trees in (4, 16)]
    splits = [sum(len(tree.feature) for tree in each.decisions[0].trees) for each in models]
    flash = [measure_engine(each, "cortex-m0plus", "packed").flash_bytes for each in models]
    assert (flash[1] - flash[0]) / (splits[1] - splits[0]) < 4.6
