"""The store of pairing secrets, in real MicroPython."""

import subprocess
import sys

from dozewood_codegen.files import DEVICE_SOURCES


def evaluate(expression, folder):
    """In a new MicroPython, as after a reset."""
    setup = f"import sys; sys.path.append({str(DEVICE_SOURCES / 'micropython/dzw/radios')!r})"
    script = f"{setup}\nfrom bonds import Bonds\nb = Bonds()\nprint({expression})\nb.save_changes()"
    command = [sys.executable, "-m", "micropython_unix", "-c", script]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout


def test_secrets_survive_a_reset_until_they_are_deleted(tmp_path):
    evaluate("b.set(1, b'a', b'x'), b.set(2, b'a', b'y'), b.set(1, b'b', b'z')", tmp_path)
    found = evaluate("b.get(2, 0, b'a'), b.get(1, 1, None), b.get(1, 2, None)", tmp_path)
    assert found == "b'y' b'z' None\n"
    assert evaluate("b.set(1, b'a', None), b.set(1, b'c', None)", tmp_path) == "True False\n"
    assert evaluate("b.get(1, 0, b'a')", tmp_path) == "None\n"


def test_many_pairings_cannot_fill_the_flash(tmp_path):
    evaluate("[b.set(1, bytes([n]), bytes(80)) for n in range(200)]", tmp_path)
    assert (tmp_path / "dzw-bonds.json").stat().st_size < 8192
    assert evaluate("len(b.get(1, 0, bytes([199])))", tmp_path) == "80\n"


def test_a_damaged_file_counts_as_no_bonds(tmp_path):
    (tmp_path / "dzw-bonds.json").write_text('[[1, "6')
    assert evaluate("b.get(1, 0, None)", tmp_path) == "None\n"
