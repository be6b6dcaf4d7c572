"""The hip, thigh and multimodal recipes, from a data set to firmware that equals the reference."""

import json
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest

import dozewood
from dozewood.evaluation.evaluator import Study, validate_recipe
from dozewood.recordings import Hypnogram, Night, Recording
from dozewood.training.budget import Budget
from dozewood.training.corpus import load_corpus
from dozewood.training.recipes import RECIPE_NAMES, find_recipe
from dozewood.training.task import Task, predict
from dozewood_codegen.errors import DozewoodWarning, InputError
from dozewood_codegen.features import look_up

STAGES = np.repeat(["out_of_bed", "wake", "sleep", "wake", "out_of_bed"], [40, 40, 60, 30, 30])


@cache
def simulated_day(seed):
    """A hip or thigh: upright, lively and cool out of bed, level and warm in it, still asleep."""
    random, stages = np.random.default_rng(seed), STAGES.repeat(750)
    is_up = stages == "out_of_bed"
    shaking = np.select([is_up, stages == "wake"], [0.3, 0.05], 0.003)[:, None]
    gravity = np.where(is_up[:, None], [0, 1, 0], [0, 0, 1])
    values = gravity + shaking * random.normal(size=(len(stages), 3))
    warmth = 35 - 4 * is_up + random.normal(0, 0.2, len(stages))
    recording = Recording.from_arrays(None, values, 25, temperature_c=warmth)
    return recording, Hypnogram.from_epochs(STAGES.tolist())


def days(count=3):
    return [Night(f"day {n}", f"person {n}", None, partial(simulated_day, n)) for n in range(count)]


@cache
def corpus_of_days(features):
    return load_corpus(days(), features, calibrate=False)


@pytest.mark.parametrize("name", RECIPE_NAMES)
def test_a_recipes_defaults_need_no_extra_and_reach_the_device(name):
    recipe = find_recipe(name)
    assert (recipe.learner.package, recipe.learner.on_device) == (None, True)
    assert next(iter(recipe.inputs.values()), recipe.feature_sets[0]) == recipe.feature_sets[0]


@pytest.mark.parametrize(
    ("name", "delay_s"), [("lykke2023", 0), ("lykke2023", 150), ("weitz2022", 0)]
)
def test_every_input_of_a_recipe_can_be_read_sooner(name, delay_s):
    for inputs in find_recipe(name).inputs:
        features = look_up(find_recipe(name, inputs=inputs).within_delay(delay_s).feature_names)
        assert len(features) >= 3
        assert 30 * max(feature.ahead for feature in features) <= delay_s


def test_the_hip_papers_search_has_its_21_sizes():
    sizes = find_recipe("weitz2022", search=True).learner.sizes
    assert {size.layers for size in sizes} == {1, 2, 4}
    assert [size.units for size in sizes] == [1, 2, 4, 8, 16, 32, 64] * 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"recipe": "weitz2022", "inputs": "mel"}, "Choose from filter-bank, means"),
        ({"recipe": "wrist", "inputs": "counts"}, "Leave out --inputs"),
        ({"recipe": "weitz2022", "learner": "glm", "search": True}, "Leave out --search"),
        ({"recipe": "boe2019", "folds": 1}, "Give 2 or more, or person"),
        ({"recipe": "boe2019", "learner": "hmm"}, "no form for the device"),
    ],
)
def test_a_variant_that_a_recipe_lacks_is_refused_before_any_data_are_read(options, message):
    with pytest.raises(InputError, match=message):
        dozewood.train("no such folder", **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "learner", "inputs", "target", "backend"),
    [
        ("weitz2022", "lstm", "filter-bank", "cortex-m0plus", "emlearn"),
        ("weitz2022", "rnn", "means", "rv32imc", "m2cgen"),
        ("weitz2022", "mlp", "counts", "cortex-m4f", "packed"),
        ("lykke2023", "logistic", "movement", "cortex-m4f", "emlearn"),
        ("lykke2023", "tree", "temperature", "rv32imc", "m2cgen"),
        ("lykke2023", "xgboost", "movement", "cortex-m0plus", "emlearn"),
    ],
)
def test_a_simulated_day_is_learnt_and_replayed_exactly(name, learner, inputs, target, backend):
    recipe = replace(find_recipe(name, learner=learner, inputs=inputs), smoothing_epochs=1)
    corpus = corpus_of_days(recipe.feature_names)
    is_up, unseen = corpus.stages == "out_of_bed", corpus.night_of_row == 2
    if "out_of_bed" not in recipe.classes:  # the hip paper's sleep is time in bed
        corpus = replace(
            corpus, stages=np.select([is_up, corpus.stages != ""], ["wake", "sleep"], "")
        )
    task = Task(corpus, recipe, Budget()).on(~unseen)
    model = recipe.learner.fit(task, recipe.learner.settings(task)[0])
    result = dozewood.replay(
        simulated_day(2)[0], model, target=target, backend=backend, calibrate=False
    )
    assert result.mismatches == 0
    assert result.epochs.labels.tolist() == predict(model, corpus.take(unseen))[0][:-1].tolist()
    assert np.mean((result.epochs.labels == 0) == is_up[unseen][:-1]) > 0.9


@pytest.mark.slow
def test_the_thigh_recipe_scores_both_its_stages_and_its_five_night_measures():
    study = Study("days", days(), calibrate=False)
    with pytest.warns(DozewoodWarning, match="has no date and time of day, so 4 of"):
        result = validate_recipe(study, find_recipe("lykke2023", learner="network"))
    assert result.methods["model"]["classes"] == ["out_of_bed", "wake", "sleep"]
    assert result.methods["model-bed"]["kappa"] > 0.8
    assert result.methods["model-sleep-wake"]["epochs"] == 3 * 130
    agreement = result.methods["model"]["agreement"]
    assert agreement["sleep_period_min"]["reference"] == [65] * 3
    assert agreement["total_sleep_min"]["reference"] == [30] * 3
    assert "The labels are a 5-minute median." in result.text()


@pytest.mark.slow
def test_the_multimodal_recipe_reaches_kappa_040_on_walch_with_no_look_ahead(shared, cli, tmp_path):
    walch, path = shared / "data" / "walch", tmp_path / "model.json"
    trained = cli("train", walch, "--recipe", "boe2019", "--backend", "packed", "-o", path)
    assert (trained.code, trained.err.count("warning: walch has no raw acceleration")) == (0, 1)
    model = dozewood.load_model(path)
    assert (model.classes, model.delay_s) == (("wake", "nrem", "rem"), 0)
    assert len(model.decisions[0].trees) == 130
    assert model.card["scores"]["kappa"] >= 0.40
    assert "skin temperature" in model.card["data"]["missing"][0]
    assert (
        dozewood.replay(walch / "1066528_cleaned_hr.out", model, backend="packed").mismatches == 0
    )


@pytest.mark.slow
def test_the_hip_recipe_meets_sadeh_and_cole_kripke_on_mmashs_own_counts(shared, cli):
    options = ("--recipe", "weitz2022", "--learner", "glm", "--json")
    outcome = cli("evaluate", shared / "data" / "mmash", *options)
    facts = json.loads(outcome.out)
    assert len(facts["folds"]) == 10
    assert "time in bed stands for sleep" in outcome.err
    assert min(facts["methods"][name]["kappa"] for name in ("model", "sadeh", "cole-kripke")) > 0.5
    assert facts["methods"]["model"]["agreement"]["total_sleep_min"]["nights"] == 21


@pytest.mark.slow
def test_slpdb_is_studied_as_it_lies_with_one_person_left_out_at_a_time(shared, cli, tmp_path):
    options = ("--recipe", "boe2019", "--learner", "hmm", "--folds", "person")
    outcome = cli("evaluate", shared / "data" / "slpdb", *options, "--study", "learning-curve")
    assert outcome.code == 0
    assert "18 nights of 16 people, in 16 folds" in outcome.out
    assert [line.split()[0] for line in outcome.out.splitlines()[-4:]] == ["2", "4", "8", "all"]
