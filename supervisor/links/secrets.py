"""Fetches a password at the moment when it is needed."""

import os
from pathlib import Path

from supervisor.links.station import LinkError
from supervisor.model.links import Secret


def read_secret(secret: Secret) -> str:
    if secret.source == "env":
        if not (value := os.environ.get(secret.name)):
            raise LinkError(f"password_env names {secret.name}, which is not set; set it for this process")
        return value
    path = Path(secret.name)
    if secret.source == "credential":
        if not (folder := os.environ.get("CREDENTIALS_DIRECTORY")):
            raise LinkError(
                f"there is no credential {secret.name!r}; give the service a LoadCredential= line, "
                "or set CREDENTIALS_DIRECTORY to the folder that holds it"
            )
        path = Path(folder, secret.name)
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
