"""Cohorts: real worker processes, here and on a Dask cluster on loopback."""

import json
import os
import signal
from functools import partial

import pytest

from dozewood import batches, caching
from dozewood.recordings import ReadOptions, read_dataset
from dozewood.simulation import simulate_night, write_dataset, write_recording
from dozewood.training import nights
from dozewood.training.corpus import load_corpus
from dozewood.workers import cluster, run_each
from dozewood_codegen.errors import DozewoodWarning, warn


@pytest.fixture
def manifest(tmp_path):
    return write_dataset(tmp_path / "nights", nights=4, hours=0.5)


@pytest.fixture(scope="module")
def scheduler():
    import distributed

    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", silence_logs=50, **options) as local:
        yield local.scheduler_address


def recordings(manifest):
    return sorted(manifest.parent.glob("simulated-*.csv"))


def deadly_work(mark):
    """Job 3 kills its worker once, and job 5 every time. It is local, so it is pickled whole."""

    def work(mark, job):
        if job == 5 or (job == 3 and not mark.exists()):
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return job * job, os.getpid()

    return partial(work, mark)


def check_survival(outcomes):
    assert [each.result and each.result[0] for each in outcomes] == [0, 1, 4, 9, 16, None, 36]
    assert outcomes[5].error.startswith("5: its worker process died")
    assert os.getpid() not in [each.result[1] for each in outcomes if each.result]


@pytest.mark.slow
def test_a_killed_worker_is_survived_and_a_deadly_job_is_named(tmp_path):
    check_survival(list(run_each(deadly_work(tmp_path / "died"), range(7))))


@pytest.mark.slow
def test_a_killed_dask_worker_is_survived(tmp_path, scheduler):
    with cluster(scheduler):
        outcomes = list(run_each(deadly_work(tmp_path / "died"), range(5)))
    assert (tmp_path / "died").exists()
    assert [each.result[0] for each in outcomes] == [0, 1, 4, 9, 16]
    assert os.getpid() not in [each.result[1] for each in outcomes]


@pytest.mark.slow
def test_a_workers_warning_reaches_the_user():
    with pytest.warns(DozewoodWarning) as caught:
        list(run_each(warn, ["first", "second"]))
    assert [str(each.message) for each in caught] == ["first", "second"]


@pytest.mark.slow
def test_a_cluster_gives_the_same_bytes_as_this_machine(cli, manifest, scheduler, tmp_path):
    results = []
    for name, where in (("there", ["--scheduler", scheduler]), ("here", [])):
        folder = tmp_path / name
        assert cli("train", manifest, "-o", folder / "model.json", *where).code == 0
        assert cli("classify", *recordings(manifest), "-o", folder, *where).code == 0
        scores = cli("evaluate", manifest, "--recipe=wrist", "--json", *where)
        assert scores.code == 0
        results.append(
            {file.name: file.read_bytes() for file in folder.iterdir()} | {0: scores.out}
        )
        for file in recordings(manifest):  # or the second run would find the first in the cache
            file.write_bytes(file.read_bytes() + b"\n")
    assert len(results[0]) == 6
    assert results[0] == results[1]


def test_one_bad_recording_is_reported_and_the_rest_are_labelled(cli, manifest, tmp_path):
    files = recordings(manifest)
    files[1].write_text("no recording\n")
    outcome = cli("classify", *files, "-o", tmp_path / "out", "--json")
    assert outcome.code == 2
    assert [each["recording"] for each in json.loads(outcome.out)["failures"]] == [str(files[1])]
    assert files[1].name in outcome.err
    assert len(list((tmp_path / "out").iterdir())) == 3


def test_one_bad_night_is_reported_and_the_rest_are_learnt_from(cli, manifest, tmp_path):
    recordings(manifest)[1].write_text("no recording\n")
    outcome = cli("train", manifest, "--backend=packed", "-o", tmp_path / "model.json")
    assert outcome.code == 2
    assert "simulated-1.csv" in outcome.err
    data = json.loads((tmp_path / "model.json").read_text())["card"]["data"]
    assert (data["nights"], data["left_out"]) == (3, ["simulated-1"])
    scores = cli("evaluate", manifest, "--json")
    facts = json.loads(scores.out)
    assert (scores.code, facts["nights"], facts["left_out"]) == (2, 3, ["simulated-1"])


def test_an_interrupted_batch_does_only_what_is_missing_or_changed(manifest, tmp_path):
    pairs = [(file, tmp_path / "out" / file.name) for file in recordings(manifest)]
    labeller = batches.Labeller(None, None, True, ReadOptions())

    def kept():
        return {each.recording: each.kept for each in batches.classify_files(labeller, pairs)}

    first_run = batches.classify_files(labeller, pairs)
    next(first_run), next(first_run), first_run.close()
    assert [*map(kept().get, recordings(manifest))] == [True, True, False, False]
    expected = pairs[0][1].read_text()
    pairs[0][1].write_text("edited")
    write_recording(pairs[3][0], simulate_night(9, 0.5)[0])
    assert [*map(kept().get, recordings(manifest))] == [False, True, True, False]
    assert pairs[0][1].read_text() == expected


def test_features_are_computed_again_only_when_a_file_changes(manifest, monkeypatch, tmp_path):
    monkeypatch.setenv("DOZEWOOD_CACHE", str(tmp_path / "cache"))
    computed, compute = [], nights.compute_features
    monkeypatch.setattr(nights, "compute_features", lambda *a: computed.append(1) or compute(*a))

    def load():
        computed.clear()
        corpus = load_corpus(read_dataset(manifest), ["brisk_2min"])
        return len(computed), corpus.table.values.tolist(), corpus.stages.tolist()

    first = load()
    assert (first[0], load()) == (4, (0, *first[1:]))
    (manifest.parent / "simulated-0.txt").write_text("rem\n" * 60)
    count, _, stages = load()
    assert (count, stages[:60]) == (1, ["rem"] * 60)
    for file in (tmp_path / "cache" / "features").iterdir():
        file.write_bytes(file.read_bytes()[:200])
    assert load() == (4, first[1], stages)


def test_recordings_of_one_name_are_told_apart_by_their_folders(cli, manifest, tmp_path):
    files = [tmp_path / name for name in ("bo/acc.csv", "al/acc.csv", "al/acc.txt", "al/own.csv")]
    for source, file in zip(recordings(manifest), files, strict=True):
        file.parent.mkdir(exist_ok=True)
        source.rename(file)
    for _ in range(2):  # its own outputs are not in the way
        outcome = cli("classify", *files, "-o", tmp_path / "out", "--json")
        assert [each["output"] for each in json.loads(outcome.out)["recordings"]] == [
            str(tmp_path / "out" / f"{name}.csv")
            for name in ("bo-acc", "al-acc", "al-acc-2", "own")
        ]


def test_a_folder_of_outputs_replaces_nothing_but_epochs(cli, manifest, tmp_path):
    files = recordings(manifest)
    (tmp_path / files[1].name).write_text("a hypnogram\n")
    for folder, kept in ((manifest.parent, files[0]), (tmp_path, tmp_path / files[1].name)):
        before = kept.read_bytes()
        outcome = cli("classify", *files, "-o", folder)
        assert (outcome.code, kept.read_bytes()) == (2, before)
        assert f"{kept}: is no epoch CSV, and would be lost" in outcome.err
    assert "Name a folder" in cli("classify", *files, "-o", tmp_path / "all.csv").err


@pytest.mark.parametrize("command", [("train", "-o"), ("evaluate", "--html")])
@pytest.mark.parametrize("name", ["manifest.csv", "simulated-1.csv", "simulated-1.txt"])
def test_no_file_of_a_data_set_is_written_over(cli, manifest, command, name):
    outcome = cli(*command, manifest.parent / name, manifest.parent)
    assert (outcome.code, "would be lost" in outcome.err) == (2, True)


def test_a_night_without_a_scored_epoch_is_left_out(manifest):
    manifest.write_text(
        "recording,hypnogram,subject,start\n"
        "simulated-0.csv,simulated-0.txt,a,\n"
        "simulated-1.csv,simulated-1.txt,b,1795\n"
    )
    with pytest.warns(DozewoodWarning) as caught:
        corpus = load_corpus(read_dataset(manifest), ["brisk_2min"])
    assert (corpus.left_out, set(corpus.people)) == (("simulated-1",), {"a"})
    assert "no epoch has both" in str(caught[-1].message)


def test_the_cache_knows_the_code_that_holds_the_features_constants():
    sources = {f"{file.parent.name}/{file.name}" for file in caching.source_files()}
    assert {"dozewood_codegen/movement.py", "signals/boe2019.py", "features/wrist.py"} <= sources


@pytest.mark.parametrize("command", ["classify", "features"])
def test_a_file_that_is_read_with_the_recording_is_not_written_over(cli, manifest, command):
    beside = manifest.with_name("simulated-0_hr.csv")
    beside.write_text("time,hr\n")
    outcome = cli(command, recordings(manifest)[0], "-o", beside)
    assert (outcome.code, "would be lost" in outcome.err) == (2, True)
