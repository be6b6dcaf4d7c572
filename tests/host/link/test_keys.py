"""The key store."""

import pytest

from dozewood.link import AccessError, KeyStore
from dozewood_codegen.errors import DozewoodWarning, InputError

DEVICE = "0123456789abcdef"


def test_a_key_is_made_once_and_only_its_owner_can_read_it(tmp_path, monkeypatch):
    monkeypatch.setenv("DOZEWOOD_CONFIG", str(tmp_path))
    key = KeyStore().load_or_make(DEVICE)
    assert KeyStore().load_or_make(DEVICE) == key != KeyStore().load_or_make("f" * 16)
    assert KeyStore().devices() == [DEVICE, "f" * 16]
    assert (tmp_path / "keys").stat().st_mode & 0o777 == 0o700
    assert {path.stat().st_mode & 0o777 for path in (tmp_path / "keys").iterdir()} == {0o600}


def test_a_key_that_others_can_read_gives_a_warning(tmp_path):
    keys = KeyStore(tmp_path)
    keys.save(DEVICE, bytes(16))
    keys.path(DEVICE).chmod(0o644)
    with pytest.warns(DozewoodWarning, match="chmod 600"):
        assert keys.load(DEVICE) == bytes(16)


def test_a_damaged_key_is_refused_and_kept(tmp_path):
    keys = KeyStore(tmp_path)
    keys.path(DEVICE).write_bytes(b"00ff\xff")
    with pytest.raises(AccessError, match="not a key of 32 hex digits"):
        keys.load_or_make(DEVICE)
    assert keys.path(DEVICE).read_bytes() == b"00ff\xff"


def test_an_id_cannot_name_a_file_outside_the_store(tmp_path):
    with pytest.raises(InputError, match="not a device id"):
        KeyStore(tmp_path).save("../" + DEVICE, bytes(16))


def test_a_store_that_cannot_be_written_names_the_remedy(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="DOZEWOOD_CONFIG"):
        KeyStore(tmp_path / "file" / "keys").load_or_make(DEVICE)
