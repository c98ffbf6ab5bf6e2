"""Operators and their hashed passwords and tokens: a file each, read afresh at every use."""

import hashlib
import hmac
import json
import re
import secrets
import unicodedata
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from supervisor.model.errors import InputError
from supervisor.monitoring.access.folder import Folder
from supervisor.monitoring.access.rights import ALL, Rights

SHORTEST_PASSWORD = 8
_NAME = re.compile(r"\w[\w.@-]{0,49}")
_COST = {"n": 2**14, "r": 8, "p": 5}
"""For scrypt: 16 MB, and a fraction of a second."""


class Operator(NamedTuple):
    name: str
    may: Rights


class Operators:
    def __init__(self, state_dir: Path) -> None:
        self._folder = Folder(state_dir, "operators")
        self._tokens = Folder(state_dir, "tokens")

    def names(self) -> list[str]:
        return [path.stem for path in self._folder.files() if path.suffix == ".json"]

    def add(self, name: str, password: str, may: Rights | None = None) -> None:
        """For a name that is there already, this changes the password. Without `may`, their rights stay."""
        check_name(name)
        if len(password) < SHORTEST_PASSWORD:
            raise InputError(f"the password is too short; use at least {SHORTEST_PASSWORD} characters")
        if may is None:
            may = self.rights(name) if name in self.names() else ALL
        salt = secrets.token_bytes(16)
        record = {"scrypt": _COST, "salt": salt.hex(), "hash": _hashed(password, salt, _COST).hex()}
        self._folder.write(f"{name}.json", json.dumps(record | {"may": may}).encode())

    def add_token(self, name: str, *, replace: bool = False, may: Rights | None = None) -> str:
        """Makes the operator too, without a password, if there is none. `replace` ends their other tokens.

        Without `may`, the token has whatever rights its operator has.
        """
        check_name(name)
        is_new = name not in self.names()
        if replace or is_new:
            self._end_tokens(name)
        if is_new:
            self._folder.write(f"{name}.json", json.dumps({"may": ALL if may is None else may}).encode())
        token = f"fms_{secrets.token_urlsafe(32)}"
        self._tokens.write(digest(token), (name if may is None else f"{name}\n{' '.join(may)}").encode())
        return token

    def holder_of(self, token: str) -> Operator | None:
        return self.holder_of_digest(digest(token))

    def holder_of_digest(self, of_token: str) -> Operator | None:
        try:
            name, has_own, own = (self._tokens.path / of_token).read_bytes().decode().partition("\n")
        except (OSError, ValueError):
            return None
        if self.record(name) is None:
            return None
        return Operator(name, _known(own.split()) if has_own else self.rights(name))

    def rights(self, name: str) -> Rights:
        """An operator from before there were rights has them all, and one whose file is damaged has none."""
        try:
            return _known(json.loads(self.record(name) or b"").get("may", ALL))
        except (ValueError, AttributeError, TypeError):
            return ()

    def remove(self, name: str) -> None:
        if name not in self.names():
            raise InputError(f"there is no operator {name!r}; `fms operator list` shows those there are")
        self._end_tokens(name)
        self._folder.remove(f"{name}.json")

    def record(self, name: str) -> bytes | None:
        """What is stored for this operator. A login is good for as long as this stays the same."""
        try:
            return (self._folder.path / f"{name}.json").read_bytes() if _NAME.fullmatch(name) else None
        except OSError:
            return None

    def log_in(self, name: str, password: str) -> bytes | None:
        """The operator's record, if the password is theirs."""
        record = self.record(name)
        try:
            stored = json.loads(record or b"")
            given = _hashed(password, bytes.fromhex(stored["salt"]), stored["scrypt"])
            return record if hmac.compare_digest(given, bytes.fromhex(stored["hash"])) else None
        except (ValueError, LookupError, TypeError):
            _hashed(password, b"", _COST)  # An unknown name takes as long as a wrong password.
            return None

    def _end_tokens(self, name: str) -> None:
        for path in self._tokens.files():
            if path.read_bytes().partition(b"\n")[0] == name.encode():
                self._tokens.remove(path.name)


def digest(secret: str | bytes) -> str:
    """For secrets that are random, and so need no salt and no slow hash."""
    return hashlib.sha256(
        secret if isinstance(secret, bytes) else secret.encode(errors="replace")
    ).hexdigest()


def check_name(name: str) -> None:
    if not _NAME.fullmatch(name):
        raise InputError(
            f"{name!r} cannot be an operator's name; use up to 50 letters, digits and . _ - @, "
            "starting with a letter or a digit"
        )


def _known(words: Collection[str]) -> Rights:
    return tuple(right for right in ALL if right in words)


def _hashed(password: str, salt: bytes, cost: dict[str, int]) -> bytes:
    # The same accented letter can arrive in two forms, from a terminal and from a client.
    secret = unicodedata.normalize("NFC", password).encode(errors="surrogateescape")
    return hashlib.scrypt(secret, salt=salt, n=cost["n"], r=cost["r"], p=cost["p"], dklen=32)
