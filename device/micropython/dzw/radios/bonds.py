"""The BLE stack's pairing secrets, kept in a file so that a host pairs once."""

# ruff: noqa: PTH104, PTH123
import json
import os
from binascii import hexlify, unhexlify

from micropython import const

_FILE = "dzw-bonds.json"
_MOST = const(24)  # anyone may pair, so the oldest secrets make way


class Bonds:
    def __init__(self):
        self._changed = False
        try:
            with open(_FILE) as file:
                self._secrets = [(t, unhexlify(k), unhexlify(v)) for t, k, v in json.load(file)]
        except (OSError, ValueError, TypeError):
            self._secrets = []

    def get(self, kind, index, key):
        """The secret with this key or, with no key, the index-th of its kind."""
        found = [
            secret[2]
            for secret in self._secrets
            if secret[0] == kind and (key is None or secret[1] == bytes(key))
        ]
        if key is not None:
            index = 0
        return found[index] if index < len(found) else None

    def set(self, kind, key, value):
        """Store a secret, or delete it if `value` is None. This runs in the stack's callback."""
        name = (kind, bytes(key))
        kept = [secret for secret in self._secrets if secret[:2] != name]
        if value is not None:
            kept.append((kind, bytes(key), bytes(value)))
        elif len(kept) == len(self._secrets):
            return False
        if kept != self._secrets:
            self._secrets = kept[-_MOST:]
            self._changed = True
        return True

    def save_changes(self):
        if self._changed:
            self._changed = False
            self._save()

    def _save(self):
        rows = [(t, hexlify(k).decode(), hexlify(v).decode()) for t, k, v in self._secrets]
        try:
            with open(_FILE + ".part", "w") as file:
                json.dump(rows, file)
            os.rename(_FILE + ".part", _FILE)
        except OSError:
            return  # the bond then lasts until the next reset
