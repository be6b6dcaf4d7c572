"""`train`, on simulated nights."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from dozewood.classification import classify
from dozewood.replaying import replay
from dozewood.simulation import simulate_night, write_dataset
from dozewood.training.trainer import train_on
from dozewood_codegen.errors import BudgetError, DozewoodWarning, InputError
from dozewood_codegen.measure import measure_engine
from kit.nights import simulated_task


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    return write_dataset(tmp_path_factory.mktemp("nights"), nights=3, hours=0.5)


def test_a_model_labels_a_night_that_it_has_not_seen():
    model = train_on(simulated_task(), "simulated")
    recording, hypnogram = simulate_night(50, hours=4)
    labels = np.array(classify(recording, model).names)
    assert np.mean((labels == "wake") == (hypnogram.stages == "wake")) > 0.88
    assert model.card["scores"]["kappa"] > 0.6
    assert (model.card["data"]["nights"], model.card["data"]["people"]) == (4, 3)


def test_the_same_data_and_seed_give_the_same_bytes(cli, manifest, tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        outcome = cli("train", manifest, "--seed", seed, "--backend=packed", "-o", tmp_path / name)
        assert outcome.code == 0
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    assert len({json.loads((tmp_path / name).read_text())["hash"] for name in "ac"}) == 2


@pytest.mark.parametrize(("flash_kb", "ram_kb"), [(5, None), (None, 1.5)])
def test_a_real_build_keeps_to_the_budget(flash_kb, ram_kb):
    task = simulated_task("sundararajan2021", nights=3, flash_kb=flash_kb, ram_kb=ram_kb)
    size = measure_engine(train_on(task, "simulated"), "cortex-m0plus", "packed")
    assert size.flash_bytes <= (flash_kb or np.inf) * 1024
    assert size.ram_bytes <= (ram_kb or np.inf) * 1024
    unlimited = replace(task, budget=replace(task.budget, flash_kb=None, ram_kb=None))
    assert not task.budget.allows(task.budget.measure(train_on(unlimited, "simulated")))


def test_an_impossible_budget_is_refused_with_the_smallest_that_works():
    with pytest.raises(BudgetError, match="smallest budget that works") as refusal:
        train_on(simulated_task(nights=3, flash_kb=1), "simulated")
    smallest = float(re.search(r"--flash ([\d.]+)", str(refusal.value))[1])
    model = train_on(simulated_task(nights=3, flash_kb=smallest), "simulated")
    assert (smallest - 0.1) * 1024 < model.card["engine"]["flash_bytes"] <= smallest * 1024


@pytest.mark.parametrize("recipe", ["wrist", "sundararajan2021"])
@pytest.mark.parametrize(("delay_s", "expected_s"), [(0, 0), (75, 60)])
def test_a_delay_limits_the_look_ahead(recipe, delay_s, expected_s):
    task = simulated_task(recipe, nights=3, delay_s=delay_s)
    learner = task.recipe.learner
    assert learner.fit(task, learner.settings(task)[0]).delay_s == expected_s


@pytest.mark.filterwarnings("ignore:.*simulated non-wear is added")
@pytest.mark.parametrize(
    ("recipe", "classes", "expected"),
    [
        ("sundararajan2021", "nonwear", "nonwear wake sleep"),
        ("sundararajan2021", "stages", "wake n1 n2 n3 rem"),
        ("sundararajan2021", "hierarchy", "nonwear wake rem n3 n1 n2"),
        ("wrist", "stages", "wake n1 n2 n3 rem"),
    ],
)
def test_each_variant_trains_builds_and_replays_with_no_mismatch(recipe, classes, expected):
    model = train_on(simulated_task(recipe, classes, nights=3), "simulated")
    assert model.classes == tuple(expected.split())
    assert ("simulated" in " ".join(model.card["limits"])) == ("nonwear" in model.classes)
    result = replay(simulate_night(9, hours=0.5)[0], model, backend="packed")
    assert (len(result.epochs), result.mismatches) == (60, 0)


def test_one_person_gives_a_model_without_scores():
    with pytest.warns(DozewoodWarning, match="one person"):
        assert train_on(simulated_task(nights=2), "simulated").card["scores"] is None


def test_a_class_that_never_occurs_is_named():
    task = simulated_task()
    stages = np.where(task.corpus.stages == "wake", "", task.corpus.stages)
    with pytest.raises(InputError, match="no epoch is labelled wake"):
        train_on(replace(task, corpus=replace(task.corpus, stages=stages)), "simulated")


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--recipe=ankle", "Choose from"),
        ("--classes=moods", "Choose from sleep-wake, stages"),
        ("--learner=magic", "Choose from distilled"),
        ("--flash=-1", "from 0 up"),
        ("--ram=nan", "from 0 up"),
        ("--seed=-1", "out of range"),
        ("--target=z80", "cortex-m0plus"),
    ],
)
def test_a_wrong_option_is_refused_before_any_work(cli, manifest, tmp_path, option, words):
    outcome = cli("train", manifest, option, "-o", tmp_path / "model.json")
    assert (outcome.code, outcome.out) == (2, "")
    assert words in outcome.err
    assert not list(tmp_path.iterdir())


def test_a_class_that_only_one_fold_has_is_learnt_with_a_warning(cli, tmp_path):
    manifest = write_dataset(tmp_path, nights=2, hours=0.5)
    (tmp_path / "simulated-1.txt").write_text("n2\n" * 60)
    outcome = cli("train", manifest, "--backend=packed", "-o", tmp_path / "model.json")
    assert (outcome.code, "2 nights of 2 people" in outcome.out) == (0, True)
    assert "only one fold's people have wake," in outcome.err
