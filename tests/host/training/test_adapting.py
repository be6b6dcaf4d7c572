"""Label rules, and recipes on data that lack some of their signals or labels."""

import numpy as np
import pytest

from dozewood.recordings import read_hypnogram
from dozewood.training.adapting import adapt
from dozewood.training.recipe import SLEEP_WAKE, Recipe
from dozewood.training.relabelling import parse_rules, relabel
from dozewood_codegen.declarations import NO_VALUE
from dozewood_codegen.errors import InputError, recorded_warnings
from dozewood_codegen.features import look_up
from kit.corpora import corpus_of

STAGES = {
    "w": "wake",
    "s": "sleep",
    "2": "n2",
    "r": "rem",
    "o": "out_of_bed",
    "i": "in_bed",
    ".": "",
}
NAMES = ("enmo_mean", "anglez_mean", "temp_mean")
BED = {"all": ("out_of_bed", "in_bed"), "in_bed": ("wake", "sleep")}
RECIPE = Recipe(
    "made up",
    (look_up(NAMES[:2]),),
    {"bed": BED, "sleep-wake": SLEEP_WAKE},
    {},
    inputs={"both": look_up(NAMES[:2]), "slow": look_up(NAMES[2:])},
)


def spelt(*nights, absent=()):
    row = [NO_VALUE if name in absent else 7 for name in NAMES]
    stages = [[STAGES[letter] for letter in night] for night in nights]
    return corpus_of(stages, [np.tile(row, (len(night), 1)) for night in nights], NAMES)


def adapted(corpus, recipe=RECIPE):
    with recorded_warnings() as warnings:
        recipe, corpus, notes = adapt(recipe, lambda _: corpus, "mine")
    assert len(warnings) == len(notes)
    return recipe, corpus, " ".join(notes)


@pytest.mark.parametrize(
    ("rules", "before", "after"),
    [
        ("median5", ["222222wwwww222222"], ["222222sssss222222"]),
        ("median5", ["222222wwwwww222222"], ["222222wwwwww222222"]),
        ("median10", ["2" * 11 + "wwwwww" + "r" * 11], ["2" * 11 + "ssssss" + "r" * 11]),
        ("median5", ["222222222", "ww", "222222222"], ["222222222", "ww", "222222222"]),
        ("steady", ["www222.rrr2", "ww"], ["ww..22.rr..", "ww"]),
        ("bed", ["..w.2.", "..."], ["oow.2o", "..."]),
        ("steady, bed", ["..www22"], ["o..w..2"]),
        ("scored", [".w2"], [".w2"]),
    ],
)
def test_a_label_rule_changes_each_night_by_itself(rules, before, after):
    found = relabel(spelt(*before), parse_rules(rules))
    assert found.stages.tolist() == spelt(*after).stages.tolist()


def test_an_unknown_rule_names_the_known_ones():
    with pytest.raises(InputError, match=r"no --labels 'median7'\. Choose from scored, bed"):
        parse_rules("bed,median7")


def test_data_that_have_everything_change_nothing():
    recipe, _, notes = adapted(spelt("ow2"))
    assert (recipe.hierarchy, recipe.feature_names, notes) == (BED, NAMES[:2], "")


def test_an_absent_sensors_features_are_left_out():
    recipe, _, notes = adapted(spelt("ow2", absent=["anglez_mean"]))
    assert recipe.feature_names == ("enmo_mean",)
    assert "has no raw acceleration, so 1 of the recipe's 2 features are left out" in notes


def test_the_next_inputs_are_used_unless_the_user_chose():
    corpus = spelt("ow2", absent=NAMES[:2])
    recipe, _, notes = adapted(corpus)
    assert recipe.feature_names == ("temp_mean",)
    assert "--inputs slow is used" in notes
    with pytest.raises(InputError, match="mine: has no raw acceleration"):
        adapted(corpus, RECIPE.choose(inputs="both"))


def test_the_next_classes_are_used_unless_the_user_chose():
    recipe, _, notes = adapted(spelt("w2"))
    assert recipe.classes == ("wake", "sleep")
    assert "no epoch labelled out_of_bed, so --classes sleep-wake is used" in notes
    assert adapted(spelt("w2"), RECIPE.choose(classes="bed"))[0].hierarchy == BED


def test_time_in_bed_stands_for_sleep_only_where_there_are_no_stages():
    _, corpus, notes = adapted(spelt("oi"))
    assert corpus.stages.tolist() == ["wake", "sleep", ""]
    assert "time in bed stands for sleep" in notes
    _, corpus, notes = adapted(spelt("oi2"), RECIPE.choose(classes="sleep-wake"))
    assert (corpus.stages.tolist(), notes) == (["wake", "in_bed", "n2", ""], "")


def test_a_users_hypnogram_can_say_out_of_bed(tmp_path):
    (tmp_path / "day.txt").write_text("Out of bed\nwake\nn2\nout_of_bed\n")
    stages = read_hypnogram(tmp_path / "day.txt").epoch_stages(4)
    assert stages.tolist() == ["out_of_bed", "wake", "n2", "out_of_bed"]
