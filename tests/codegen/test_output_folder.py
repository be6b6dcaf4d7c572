"""A build into a folder of the user's loses none of their files."""

import pytest

from dozewood_codegen.errors import DozewoodWarning, InputError
from dozewood_codegen.output_folder import update_folder

OLD = {"src/engine.c": b"old engine", "example.c": b"old example"}
NEW = {"src/engine.c": b"new engine", "example.c": b"new example"}
STARTERS = {"example.c"}


def contents(folder):
    files = [path for path in folder.rglob("[!.]*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def test_untouched_files_are_replaced_and_others_left(tmp_path):
    update_folder(tmp_path, OLD, STARTERS)
    (tmp_path / "src" / "mine.c").write_bytes(b"mine")
    update_folder(tmp_path, NEW, STARTERS)
    assert contents(tmp_path) == NEW | {"src/mine.c": b"mine"}


def test_the_same_files_again_are_not_rewritten_so_make_has_nothing_to_do(tmp_path):
    update_folder(tmp_path, OLD, STARTERS)
    before = {path: path.stat().st_ino for path in tmp_path.rglob("*")}
    update_folder(tmp_path, OLD, STARTERS)
    assert {path: path.stat().st_ino for path in tmp_path.rglob("*")} == before


def test_a_changed_starter_stays_through_every_later_build(tmp_path):
    update_folder(tmp_path, OLD, STARTERS)
    (tmp_path / "example.c").write_bytes(b"mine")
    for files in (NEW, NEW, OLD):
        update_folder(tmp_path, files, STARTERS)
        assert contents(tmp_path) == files | {"example.c": b"mine"}


def test_each_version_of_a_changed_generated_file_is_kept_aside_once(tmp_path):
    (tmp_path / "src").mkdir()
    for version in (b"first", b"second", b"first"):
        (tmp_path / "src" / "engine.c").write_bytes(version)
        with pytest.warns(DozewoodWarning, match=r"engine\.c\.yours"):
            update_folder(tmp_path, NEW, STARTERS)
    copies = {"src/engine.c.yours": b"first", "src/engine.c.yours1": b"second"}
    assert contents(tmp_path) == NEW | copies


def test_a_name_in_the_way_stops_it_before_anything_is_written(tmp_path):
    (tmp_path / "example.c").mkdir()
    with pytest.raises(InputError, match=r"example\.c: cannot be written"):
        update_folder(tmp_path, NEW, STARTERS)
    assert contents(tmp_path) == {}
