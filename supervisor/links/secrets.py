"""Fetches a password at the moment when it is needed."""

import os
from pathlib import Path

from supervisor.links.station import LinkError
from supervisor.model.wiring.links import Secret

CREDENTIAL_STORE = Path("/etc/credstore")
_HANDED_OVER = "CREDENTIALS_DIRECTORY"
_RESTART = "restart the service, because systemd reads credentials only at its start"


def read_secret(secret: Secret) -> str:
    if secret.source == "env":
        if not (value := os.environ.get(secret.name)):
            raise LinkError(f"password_env names {secret.name}, which is not set; set it for this process")
        return value
    path = _credential(secret) if secret.source == "credential" else Path(secret.name)
    try:
        value = path.read_text(encoding="utf-8-sig").rstrip("\r\n")
    except OSError as error:
        raise LinkError(
            f"{path}: the password cannot be read ({error.strerror}); check path and owner"
        ) from None
    except UnicodeError:
        raise LinkError(f"{path}: the password is not UTF-8 text; save the file as UTF-8") from None
    if not value:
        raise LinkError(f"{path} is empty; put the password on its only line")
    return value


def after_a_change(secret: Secret | None) -> str:
    """What it takes to use a new password, as the end of a sentence. Mostly nothing."""
    frozen = secret is not None and secret.source == "credential" and os.environ.get(_HANDED_OVER)
    return f"; if the password has changed, {_RESTART}" if frozen else ""


def _credential(secret: Secret) -> Path:
    """The service gets a copy from systemd. A command in a shell reads what systemd would copy."""
    stored = CREDENTIAL_STORE / f"fms-supervisor.{secret.line}.{secret.name}"
    folder = os.environ.get(_HANDED_OVER)
    for path in [Path(folder, secret.name)] if folder else [stored, CREDENTIAL_STORE / secret.name]:
        try:
            if path.exists():
                return path
        except OSError as error:
            raise LinkError(
                f"{path}: the password cannot be read ({error.strerror}); run this command with sudo"
            ) from None
    then = f", see that the unit has a LoadCredential= line for it, and {_RESTART}" if folder else ""
    raise LinkError(f"there is no credential {secret.name!r}; put it in {stored}{then}")
