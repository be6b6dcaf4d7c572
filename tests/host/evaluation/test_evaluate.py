"""`evaluate`, on simulated nights."""

import json
import re
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np
import pytest
from sklearn.metrics import cohen_kappa_score
from sklearn.neighbors import KNeighborsClassifier

from dozewood.building import build
from dozewood.classification import classify
from dozewood.evaluation import evaluate
from dozewood.evaluation.baselines import baseline_answers
from dozewood.evaluation.evaluator import Study, score_model, validate_recipe
from dozewood.evaluation.metrics import Answers
from dozewood.recordings import Hypnogram, Night
from dozewood.shipped import resolve_model
from dozewood.simulation import simulate_night, write_dataset
from dozewood.training.learners.compact import first_trees
from dozewood.training.recipe import SLEEP_WAKE, Recipe
from dozewood.training.recipes import find_recipe
from dozewood.training.task import Learner
from dozewood.training.trainer import train
from dozewood_codegen.errors import DozewoodWarning, InputError
from dozewood_codegen.features import look_up

HOURS, EPOCHS = 2, 240
simulated = cache(partial(simulate_night, hours=HOURS, sample_rate_hz=10))


def nights(load=simulated):
    """Eight nights of six people, in two groups."""
    return [
        Night(f"night {n}", f"<b>{n % 6}", "$odd$" if n % 2 else "<i>even", partial(load, n))
        for n in range(8)
    ]


@dataclass
class Nearest(Learner):
    """No forest, and it knows its training epochs by heart, so any leak would show."""

    meetings: list = field(default_factory=list)
    on_device = False

    def settings(self, task):
        return [1, 3]

    def describe(self, setting):
        return "nearest neighbours"

    def fit(self, task, setting):
        truth = task.corpus.targets(task.recipe.classes)
        values = task.corpus.table.values[truth >= 0]
        fitted = KNeighborsClassifier(setting, algorithm="kd_tree").fit(values, truth[truth >= 0])
        return Fitted(fitted, set(task.corpus.people), self.meetings)


@dataclass
class Fitted:
    neighbours: KNeighborsClassifier
    taught_by: set
    meetings: list

    def predict(self, corpus):
        self.meetings.append((self.taught_by, set(corpus.people)))
        shares = self.neighbours.predict_proba(corpus.table.values)
        return shares.argmax(axis=1).astype(np.uint8), np.rint(shares * 255).astype(np.uint8)


def nearest_recipe(hierarchy=SLEEP_WAKE):
    features = look_up(["enmo_mean", "anglez_std", "anglez_range"])
    return Recipe("nearest", (features,), {"only": hierarchy}, {"only": Nearest()})


@pytest.fixture(scope="module")
def validated():
    recipe = nearest_recipe()
    return recipe, validate_recipe(Study("simulated", nights(), in_depth=True), recipe)


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    return write_dataset(tmp_path_factory.mktemp("simulated"), nights=3, hours=1.5)


def test_no_person_is_on_both_sides_of_any_split(validated):
    recipe, result = validated
    assert len(recipe.learner.meetings) > 30
    assert all(seen.isdisjoint(asked) for seen, asked in recipe.learner.meetings)
    in_folds = sorted(person for fold in result.facts()["folds"] for person in fold)
    assert in_folds == [f"<b>{n}" for n in range(6)]


@pytest.mark.parametrize(
    "make", [nearest_recipe, pytest.param(partial(find_recipe, "wrist"), marks=pytest.mark.slow)]
)
def test_shuffled_labels_score_at_chance_and_true_ones_do_not(make):
    def shuffled(seed):
        stages = np.random.default_rng(seed).permutation(["wake", "n2"] * (EPOCHS // 2))
        return simulated(seed)[0], Hypnogram.from_epochs(stages)

    methods = validate_recipe(Study("shuffled", nights(shuffled)), make()).methods
    for method in methods.values():
        assert method["kappa"] == pytest.approx(0, abs=0.07)  # three standard errors
        assert method["auroc"] == pytest.approx(0.5, abs=0.04)
    assert validate_recipe(Study("true", nights()), make()).methods["model"]["kappa"] > 0.4


def test_the_baselines_meet_the_same_epochs_in_the_same_folds(validated):
    result = validated[1]
    assert {method["epochs"] for method in result.methods.values()} == {8 * EPOCHS}
    for people, found in zip(
        result.facts()["folds"], result.methods["vanhees"]["by_fold"], strict=True
    ):
        truth, labels = [], []
        for recording, hypnogram in (each.load() for each in nights() if each.subject in people):
            truth += list(hypnogram.epoch_stages(EPOCHS) != "wake")
            labels += list(classify(recording, method="vanhees").labels == 1)
        assert found["kappa"] == pytest.approx(cohen_kappa_score(truth, labels), abs=1e-4)


def test_groups_and_people_partition_the_epochs_and_intervals_hold_their_scores(validated):
    model, van_hees = (validated[1].methods[name] for name in ("model", "vanhees"))
    assert [(each["people"], each["epochs"]) for each in model["by_group"].values()] == [
        (3, 960)
    ] * 2
    kappas = [person["kappa"] for person in model["by_person"].values()]
    assert model["across_people"]["kappa"]["mean"] == pytest.approx(np.mean(kappas), abs=1e-4)
    assert all(low < model[name] < high for name, (low, high) in model["intervals"].items())
    lead = van_hees["model_lead"]["kappa"]["lead"]
    assert lead == pytest.approx(model["kappa"] - van_hees["kappa"], abs=2e-4)


def test_the_bias_in_total_sleep_is_the_confusion_matrixs(validated):
    model = validated[1].methods["model"]
    (_, false_sleep, _), (false_wake, _, _) = model["confusion"]
    bias_min = model["agreement"]["total_sleep_min"]["bias"]
    assert bias_min == pytest.approx((false_sleep - false_wake) / 2 / 8, abs=1e-4)


def test_a_learner_with_no_device_form_has_importances_and_no_builds(validated):
    facts = validated[1].facts()
    assert max(facts["importances"].values()) > 0.05
    assert facts["builds"] == []


def test_the_page_keeps_users_text_as_text_and_has_every_picture(validated):
    page = validated[1].html()
    assert "&lt;i&gt;even" in page
    assert "&lt;b&gt;3" in page
    assert not re.search("<b>3|<i>even", page)
    pictures = set(re.findall('<img alt="([^"]+)"', page))
    assert {
        "Model",
        "ROC: sleep",
        "Precision and recall: wake",
        "Feature importances",
        "Awakenings",
    } <= pictures


def test_a_hierarchy_is_also_scored_as_sleep_or_wake_beside_the_baselines():
    recipe = nearest_recipe({"all": ("wake", "sleep"), "sleep": ("light", "n3", "rem")})
    result = validate_recipe(Study("simulated", nights()[:4]), recipe)
    stages, merged = result.methods["model"], result.methods["model-sleep-wake"]
    assert stages["hierarchical_f1"] > stages["accuracy"]
    assert merged["confusion"][1][1] == np.sum(np.array(stages["confusion"])[1:, 1:])
    assert result.methods["vanhees"]["classes"] == merged["classes"] == ["wake", "sleep"]
    assert "Hierarchical F1" in result.text()


def test_a_judge_of_wear_meets_ggirs_rule_on_nonwear_that_is_said_to_be_simulated():
    recipe = nearest_recipe({"all": ("wear", "nonwear"), "wear": ("wake", "sleep")})
    with pytest.warns(DozewoodWarning, match="simulated"):
        result = validate_recipe(Study("simulated", nights()[:2]), recipe)
    assert result.methods["nonwear"]["sensitivity"] == 1
    assert result.methods["nonwear"]["epochs"] == result.methods["model-nonwear"]["epochs"]
    assert result.methods["vanhees"]["epochs"] == 2 * EPOCHS
    assert "is simulated" in result.text()


def test_baselines_that_cannot_run_are_left_out():
    corpus = Study("simulated", nights()[:1]).load(["enmo_mean"], ())

    def counts_only():
        raise InputError("counts.csv: holds no raw acceleration.")

    corpus = replace(corpus, nights=[replace(corpus.nights[0], load=counts_only)])
    rival = Answers("", ("wake", "sleep"), corpus.targets(["wake", "sleep"]), None, None)
    with pytest.warns(DozewoodWarning, match="baselines are left out"):
        assert baseline_answers([rival], corpus, calibrate=False) == {}


def test_one_person_can_score_a_model_but_not_cross_validate_a_recipe():
    study = Study("simulated", nights()[:1])
    result = score_model(study, resolve_model(None))
    assert result.methods["model"]["intervals"]["kappa"] is None
    assert "1 night of 1 person" in result.text()
    with pytest.raises(InputError, match="needs two or more"):
        validate_recipe(study, nearest_recipe())


def test_the_command_scores_the_shipped_model_on_new_data_without_a_warning(cli, manifest):
    outcome = cli("evaluate", manifest, "--json")
    facts = json.loads(outcome.out)
    assert (outcome.code, facts["model_hash"], facts["notes"]) == (0, resolve_model(None).hash, [])
    assert all(0 < facts["methods"][name]["f1"] <= 1 for name in ("model", "vanhees"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--recipe", "wrist", "--model", "m.json"], "only one"),
        (["--flash", "8"], "--recipe wrist"),
        (["--recipe", "ankle"], "no recipe 'ankle'"),
        (["--html", "DATASET"], "would be lost"),
    ],
)
def test_wrong_options_are_refused_before_the_work(cli, manifest, arguments, message):
    outcome = cli("evaluate", manifest, *(manifest if a == "DATASET" else a for a in arguments))
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.mark.slow
def test_a_recipes_scores_and_sizes_are_those_of_train_and_build(manifest, tmp_path):
    model = train(manifest)
    result = evaluate(manifest, "wrist", html=tmp_path / "page.html")
    assert result.methods["model"]["kappa"] == pytest.approx(
        model.card["scores"]["kappa"], abs=6e-4
    )
    whole, *tighter = result.facts()["builds"]
    assert whole["flash_bytes"] == build(model, tmp_path / "firmware").engine_flash_bytes
    assert min(each["flash_bytes"] for each in tighter) <= 0.6 * whole["flash_bytes"]
    assert tighter[-1]["delay_s"] == 0
    assert "Accuracy against flash" in (tmp_path / "page.html").read_text()
    with pytest.warns(DozewoodWarning, match="was trained on these data"):
        evaluate(manifest, model=model)


@pytest.mark.slow
def test_a_finished_model_is_also_built_and_scored_with_fewer_trees(manifest, tmp_path):
    result = evaluate(manifest, html=tmp_path / "page.html", backend="packed")
    builds = result.facts()["builds"]
    sizes = [each["flash_bytes"] for each in builds]
    assert (len(sizes), sizes) == (4, sorted(set(sizes), reverse=True))
    smallest = evaluate(manifest, model=first_trees(resolve_model(None), 2))
    assert builds[-1]["kappa"] == smallest.methods["model"]["kappa"]
    assert "Accuracy against delay" not in (tmp_path / "page.html").read_text()


@pytest.mark.filterwarnings("ignore::dozewood_codegen.errors.DozewoodWarning")
def test_scores_on_aligned_labels_say_that_they_are_flattered():
    study = Study("simulated", nights()[:2], align=True)
    results = score_model(study, resolve_model(None)), validate_recipe(study, nearest_recipe())
    for result in results:
        assert "flatters" in result.text()
        assert "flatters" in result.facts()["notes"][0]
