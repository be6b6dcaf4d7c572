"""`dozewood replay` passes firmware that equals the reference, and no other."""

import json
import re
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from dozewood.emulator import Emulator, serve
from dozewood.features.engine import run_engine
from dozewood.link import Client, SilenceError
from dozewood.replaying import Mismatch, compare, replay
from dozewood_codegen.backends import BACKENDS
from dozewood_codegen.firmware import link_firmware
from dozewood_codegen.library import library_sources
from dozewood_codegen.toolchain import TARGETS
from kit.wearables import Wearable, restless_feed, small_model, write_night

ICHI14_NIGHTS = 35


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return write_night(tmp_path_factory.mktemp("replay"), 12)


def alter(monkeypatch, pattern, replacement):
    """Make `replay` build its firmware from sources with this one change."""

    def edit(sources):
        sources["dozewood.c"], count = re.subn(
            pattern, replacement, sources["dozewood.c"], count=1, flags=re.DOTALL
        )
        assert count == 1
        return sources

    def build(model, *_options):
        return link_firmware(library_sources(model, "packed"), edit=edit)

    monkeypatch.setattr("dozewood.replaying.build_firmware", build)


def test_sound_firmware_has_no_mismatch_and_writes_what_classify_does(cli, files, tmp_path):
    code, out, err = cli("replay", *files, "--json", "-o", tmp_path / "replayed.csv")
    facts = json.loads(out)
    assert (code, err, facts["epochs"], facts["mismatches"]) == (0, "", 12, 0)
    assert 50 < facts["instructions_per_sample"] < 900
    cli("classify", *files, "-o", tmp_path / "classified.csv")
    assert (tmp_path / "replayed.csv").read_bytes() == (tmp_path / "classified.csv").read_bytes()


def test_an_altered_table_of_votes_is_caught_with_both_values(cli, files, monkeypatch, tmp_path):
    def flip(match):
        first_leaf = r"(_LEAVES\), )(\d+)"
        return match[1] + re.sub(first_leaf, lambda leaf: f"{leaf[1]}{int(leaf[2]) ^ 1}", match[2])

    reference = replay(files[0], small_model(), backend="packed").epochs
    alter(monkeypatch, r"(_forest\[\] = \{)(.*?\})", flip)
    code, out, err = cli("replay", *files, "--json", "-o", tmp_path / "out.csv")
    first = json.loads(out)["first_mismatch"]
    assert (code, first["field"]) == (1, "votes for wake")
    assert first["reference"] == reference.votes[first["epoch"], 0] != first["firmware"]
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 1 + len(reference)
    assert "failed the check" in err


def test_a_label_that_the_model_lacks_is_a_mismatch_and_no_row(cli, files, monkeypatch, tmp_path):
    def run_feed(_client, feed, **_options):
        epochs = run_engine(small_model(), feed)
        return replace(epochs, labels=np.full_like(epochs.labels, 9))

    monkeypatch.setattr("dozewood.replaying.run_feed", run_feed)
    code, out, err = cli("replay", *files, "-o", tmp_path / "out.csv")
    assert (code, (tmp_path / "out.csv").exists()) == (1, False)
    assert "the firmware 9" in out
    assert "labels that its model lacks" in err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "tool"),
    [("cortex-m0plus", "arm-none-eabi-gcc"), ("rv32imc", "riscv64-unknown-elf-gcc")],
)
def test_firmware_from_gcc_has_no_mismatch(cli, files, system_tool, target, tool):
    system_tool(tool)
    code, out, _ = cli("replay", *files, "--compiler", "gcc", "--target", target, "--json")
    facts = json.loads(out)
    assert (code, facts["epochs"], facts["mismatches"]) == (0, 12, 0)
    assert facts["firmware_hash"] != replay(files[0], small_model(), target=target).firmware_hash


def test_an_altered_table_of_the_features_is_traced_to_a_feature(cli, files, monkeypatch):
    def raise_all(match):
        return match[1] + re.sub(r"\d+", lambda number: str(int(number[0]) + 300), match[2])

    alter(monkeypatch, r"(arctangent_table\[\d*\] = \{)(.*?\})", raise_all)
    code, out, _ = cli("replay", *files)
    assert code == 1
    assert re.search(r"epoch 0, feature \w*anglez\w*: the reference has -?\d+, the firmware", out)


@pytest.mark.parametrize(
    ("statement", "message"),
    [("*(volatile int *)0x30000000 = 1;", "wrote where"), ('for (;;) __asm__("nop");', "hung")],
)
def test_a_fault_or_a_hang_is_one_clear_error(cli, files, monkeypatch, statement, message):
    alter(monkeypatch, r"(void dzw_model_vote\([^)]*\) \{)", r"\1" + statement)
    monkeypatch.setattr("dozewood.replaying.Emulator", partial(Emulator, patience=5_000_000))
    code, out, err = cli("replay", *files)
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert f"firmware {message}" in err


@pytest.mark.parametrize("epoch", [0, 4])
@pytest.mark.parametrize(
    ("column", "field"),
    [
        ("features", f"feature {small_model().features[-1]}"),
        ("votes", "votes for sleep"),
        ("probabilities", "probability of sleep"),
        ("labels", "label"),
        ("flags", "flags"),
    ],
)
def test_one_bit_anywhere_in_the_first_or_last_epoch_is_a_mismatch(column, field, epoch):
    expected = run_engine(small_model(), restless_feed(5))
    values = getattr(expected, column).copy()
    values.reshape(5, -1)[epoch, -1] ^= 1
    comparison = compare(expected, replace(expected, **{column: values}), small_model())
    assert (comparison.mismatches, comparison.first.epoch) == (1, epoch)
    assert comparison.first.field == field


def test_a_missing_or_surplus_epoch_is_a_mismatch():
    longer = run_engine(small_model(), restless_feed(5))
    arrays = {name: part[:4] for name, part in vars(longer).items() if isinstance(part, np.ndarray)}
    shorter = replace(longer, **arrays)
    first = Mismatch(4, "presence", "5 epochs", "4 epochs")
    assert compare(longer, shorter, small_model()).first == first
    assert compare(shorter, longer, small_model()).mismatches == 1


def test_a_board_on_a_port_is_checked_and_one_with_another_model_refused(cli, files):
    with serve(Wearable().emulator) as url:
        code, out, _ = cli("replay", *files, "--port", url, "--json")
        facts = json.loads(out)
        assert (code, facts["mismatches"], facts["instructions_per_sample"]) == (0, 0, None)
        code, _, err = cli("replay", files[0], "--port", url)
    assert code == 2
    assert f"runs the model {small_model().hash}" in err


def test_a_board_that_falls_silent_fails_the_check(cli, files, monkeypatch):
    def request(client, kind, *fields, answer=Client.request, **options):
        if kind.name == "RUN":
            raise SilenceError("the device has stopped answering")
        return answer(client, kind, *fields, **options)

    monkeypatch.setattr(Client, "request", request)
    code, _, err = cli("replay", *files)
    assert code == 1
    assert "cut short" in err


def test_progress_rises_to_the_whole(files):
    fractions = []
    replay(files[0], small_model(), backend="packed", progress=fractions.append)
    assert fractions == sorted(fractions)
    assert 0 < fractions[len(fractions) // 2] < fractions[-1] == 1


def test_bad_usage_is_refused_before_any_work(cli, files, tmp_path):
    for options, message in [
        (["--target", "z80"], "z80"),
        (["--backend", "magic"], "magic"),
        (["-o", files[0]], "this is an input"),
        (["--port", tmp_path / "tty", "--target", "rv32imc"], "already runs"),
    ]:
        code, out, err = cli("replay", *files, *options)
        assert (code, out) == (2, "")
        assert message in err


def ichi14_night(shared, index):
    nights = sorted((shared / "data" / "ichi14").glob("*.npy"))
    assert len(nights) == ICHI14_NIGHTS
    return nights[index]


@pytest.mark.slow
@pytest.mark.parametrize("index", range(ICHI14_NIGHTS))
def test_each_ichi14_night_has_no_mismatch_on_the_m0plus(shared, index):
    result = replay(ichi14_night(shared, index))
    assert (result.mismatches, result.first_mismatch) == (0, None)
    assert len(result.epochs) > 500


@pytest.mark.slow
@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("target", TARGETS)
def test_a_night_has_no_mismatch_on_each_target_and_back_end(shared, target, backend):
    result = replay(ichi14_night(shared, 0), target=target, backend=backend)
    assert (result.mismatches, result.first_mismatch) == (0, None)
    assert len(result.epochs) > 500
