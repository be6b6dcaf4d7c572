"""The model file opens whole, or is refused with the cause."""

import json
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dozewood.shipped import SHIPPED_MODEL
from dozewood_codegen.errors import InputError
from dozewood_codegen.model_file import load_model, save_model
from kit.models import HIERARCHY, random_model


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model.json"
    save_model(random_model(("enmo_mean", "lids_next60diff"), HIERARCHY, trees=2, depth=2), path)
    return path


def test_a_model_comes_back_as_it_was_saved(tmp_path):
    model = random_model(
        classes=HIERARCHY, card={"note": 'é "quoted" </script>', "list": [1, None]}
    )
    save_model(model, tmp_path / "model.json")
    assert load_model(tmp_path / "model.json") == model


def test_the_shipped_file_is_just_what_saving_it_gives(tmp_path):
    save_model(load_model(SHIPPED_MODEL), tmp_path / "again.json")
    assert (tmp_path / "again.json").read_bytes() == SHIPPED_MODEL.read_bytes()


def test_the_hash_follows_what_decides_a_label_and_not_the_card():
    model = random_model()
    assert replace(model, card={"note": 1}).hash == model.hash
    others = [replace(model, smoothing_epochs=4), random_model(seed=1), random_model(trees=5)]
    assert len({model.hash, *(other.hash for other in others)}) == 4


def test_a_newer_file_asks_for_an_upgrade(saved, tmp_path, cli):
    path = tmp_path / "newer.json"
    path.write_text(json.dumps(json.loads(saved.read_text()) | {"version": 99}))
    outcome = cli("build", "--model", path, "-o", tmp_path / "firmware")
    assert outcome.code == 2
    assert all(words in outcome.err for words in ("newer.json", "version 99", "Upgrade dozewood"))


def test_a_card_with_nan_is_refused(saved, tmp_path):
    document = json.loads(saved.read_text()) | {"card": {"kappa": float("nan")}}
    (tmp_path / "edited.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="NaN is no number"):
        load_model(tmp_path / "edited.json")


def test_one_changed_threshold_is_noticed(saved, tmp_path):
    document = json.loads(saved.read_text())
    document["decisions"][0]["trees"][0]["threshold"][0] += 1
    (tmp_path / "edited.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="damaged: its hash does not agree"):
        load_model(tmp_path / "edited.json")


@pytest.mark.parametrize(
    "content",
    [b"", b"[]", b"null", b'{"format": "other"}', b"\x80\x04pickle", b"[" * 10**5],
    ids=range(6),
)
def test_what_is_no_model_is_refused_by_name(content, tmp_path):
    (tmp_path / "other.json").write_bytes(content)
    with pytest.raises(InputError, match=r"other\.json: .*`dozewood train`"):
        load_model(tmp_path / "other.json")


def places(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[key], (*path, key))


@given(st.data(), st.sampled_from([None, -1, 10**30, 0.5, "", [], {}, [[]], True]))
def test_any_damaged_field_is_refused_or_changes_no_label(saved, data, wrong):
    document = parent = json.loads(saved.read_text())
    *path, key = data.draw(st.sampled_from(list(places(document))[1:]))
    for step in path:
        parent = parent[step]
    parent[key] = wrong
    damaged = saved.with_name("damaged.json")
    damaged.write_text(json.dumps(document))
    try:
        outcome = load_model(damaged).hash
    except InputError as error:
        outcome = str(error).partition(":")[0]
    assert outcome in (load_model(saved).hash, str(damaged))
