"""`dozewood demo`. `.ci/install` runs it from the installed package too."""

from unittest.mock import Mock

from dozewood.cli import demo


def test_the_demo_says_it_is_simulated_and_ends_with_the_users_own_command(
    cli, tmp_path, monkeypatch
):
    monkeypatch.setattr(demo, "show", show := Mock(wraps=demo.show))
    outcome = cli("demo", "-o", tmp_path)
    assert outcome.code == 0
    promised_json = {"simulated", "model", "elf", "epochs", "mismatches", "report"}
    assert promised_json <= show.call_args.args[0].keys()
    assert "960 epochs, no mismatch" in outcome.err
    assert "Streamed 960 epochs of a simulated night" in outcome.out
    assert outcome.out.rstrip().endswith("classify YOUR_RECORDING -o epochs.csv")
    model = tmp_path / "model.json"
    cli("classify", tmp_path / "night.csv", "--model", model, "-o", tmp_path / "reference.csv")
    assert (tmp_path / "epochs.csv").read_text() == (tmp_path / "reference.csv").read_text()


def test_the_demo_replaces_no_file_of_the_users(cli, tmp_path):
    (tmp_path / "model.json").write_text("mine")
    outcome = cli("demo", "-o", tmp_path)
    assert (outcome.code, [file.read_text() for file in tmp_path.iterdir()]) == (2, ["mine"])
