"""Who is logged in to the page. Logins are stored hashed, so that a station's tablet outlasts a restart."""

import json
import secrets
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import structlog

from supervisor.monitoring.access.folder import Folder
from supervisor.monitoring.access.operators import Operator, Operators, digest

LIFETIME_S = 16 * 3600
"""The longest shift, with time to spare."""
_MOST = 500

log = structlog.get_logger()


class _Login(NamedTuple):
    operator: str
    ends: float
    token: str | None
    password: str | None
    """The digest of whichever it was made with: the token, or the operator's record."""


class Logins:
    def __init__(self, operators: Operators, state_dir: Path, clock: Callable[[], float] = time.time) -> None:
        self.operators, self._clock = operators, clock
        self._folder = Folder(state_dir, "logins")
        self._changing = threading.Lock()
        self._open: dict[str, _Login] = {}
        with suppress(OSError):
            for path in self._folder.files():
                with suppress(OSError, ValueError, TypeError):
                    self._open[path.name] = _Login(**json.loads(path.read_bytes()))

    def by_password(self, name: str, password: str) -> str | None:
        """The secret of a new login."""
        record = self.operators.log_in(name, password)
        return None if record is None else self._begin(name, None, digest(record))

    def by_token(self, token: str) -> str | None:
        holder = self.operators.holder_of(token)
        return None if holder is None else self._begin(holder.name, digest(token), None)

    def operator(self, secret: str) -> Operator | None:
        """Removing an operator, a new password and a replaced token all end their logins."""
        login = self._open.get(digest(secret))
        if login is None or login.ends < self._clock():
            return None
        if login.token is not None:
            return self.operators.holder_of_digest(login.token)
        if digest(self.operators.record(login.operator) or b"") != login.password:
            return None
        return Operator(login.operator, self.operators.rights(login.operator))

    def end(self, secret: str) -> None:
        with self._changing:
            self._end(digest(secret))

    def _begin(self, name: str, token: str | None, password: str | None) -> str:
        secret, now = secrets.token_urlsafe(32), self._clock()
        with self._changing:
            for key, old in sorted(self._open.items(), key=lambda entry: entry[1].ends):
                if old.ends < now or len(self._open) >= _MOST:
                    self._end(key)
            self._open[digest(secret)] = login = _Login(name, now + LIFETIME_S, token, password)
            try:
                self._folder.write(digest(secret), json.dumps(login._asdict()).encode())
            except OSError as error:
                # With a full disk, somebody must still be able to hold the line.
                log.warning("a login cannot be stored, and will end at a restart", cause=str(error))
        return secret

    def _end(self, key: str) -> None:
        if self._open.pop(key, None):
            with suppress(OSError):
                self._folder.remove(key)
