"""The FMS_ variables that set up monitoring."""

import os
from pathlib import Path
from typing import Self

from pydantic import Field, SecretStr, field_validator, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from supervisor.model.alarms import STOPPING, URGENCY
from supervisor.model.errors import InputError
from supervisor.monitoring.exposure import (
    HttpService,
    OpcUaService,
    Services,
    is_loopback,
    parse_http_address,
    parse_opcua_endpoint,
)
from supervisor.monitoring.notifying.receivers import Receiver, receivers_in

OFF = "off"
_GROUPS_OF_KINDS = {"stops_work": STOPPING, "all": tuple(URGENCY)}


class MonitoringSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="FMS_", env_ignore_empty=True, str_strip_whitespace=True)

    opcua_endpoint: str = "opc.tcp://127.0.0.1:4840"
    opcua_allow_unencrypted: bool = False
    """Beyond loopback, also let clients watch without encryption."""
    opcua_max_sessions: int = Field(default=50, ge=1, le=400)
    http_address: str = "127.0.0.1:8484"
    http_allow_unencrypted: bool = False
    """Beyond loopback, serve plain HTTP."""
    http_certificate: Path | None = None
    http_key: Path | None = None
    http_hosts: str = ""
    """Host names to answer to, with commas between them."""
    http_max_connections: int = Field(default=200, ge=1, le=400)
    notify: SecretStr = SecretStr("")
    """Apprise URLs."""
    notify_file: SecretStr = SecretStr("")
    """Secret too, as a URL may be put here by mistake."""
    notify_after: float = Field(default=60, ge=0, allow_inf_nan=False)
    notify_kinds: str = "stops_work"

    @field_validator("opcua_endpoint")
    @classmethod
    def _an_endpoint(cls, text: str) -> str:
        if text.lower() == OFF:
            return OFF
        parse_opcua_endpoint(text)
        return text

    @field_validator("http_address")
    @classmethod
    def _an_address(cls, text: str) -> str:
        if text.lower() == OFF:
            return OFF
        parse_http_address(text)
        return text

    @field_validator("http_certificate", "http_key")
    @classmethod
    def _a_readable_file(cls, path: Path | None) -> Path | None:
        if path is None:
            return None
        try:
            path.open("rb").close()
        except OSError as error:
            raise ValueError(f"{path}: {error.strerror}; name a PEM file that the daemon can read") from None
        return path.absolute()

    @field_validator("notify_kinds")
    @classmethod
    def _kinds_of_alarm(cls, text: str) -> str:
        known = [*_GROUPS_OF_KINDS, *URGENCY]
        words = text.lower().replace(",", " ").split()
        if not words or not set(words) <= set(known):
            raise ValueError(f"it has a word that is no kind of alarm; give any of {', '.join(known)}")
        return " ".join(words)

    @model_validator(mode="after")
    def _safe_to_serve(self) -> Self:
        if self.http_key and not self.http_certificate:
            raise ValueError("FMS_HTTP_KEY is set without its certificate; set FMS_HTTP_CERTIFICATE too")
        if self.http_address == OFF:
            return self
        address = parse_http_address(self.http_address)
        if not (is_loopback(address.host) or self.http_certificate or self.http_allow_unencrypted):
            raise ValueError(
                f"FMS_HTTP_ADDRESS={address} would show the line to the network without encryption; set "
                "FMS_HTTP_CERTIFICATE and FMS_HTTP_KEY, or accept that with FMS_HTTP_ALLOW_UNENCRYPTED=true"
            )
        if self.opcua_endpoint != OFF and parse_opcua_endpoint(self.opcua_endpoint) == address:
            raise ValueError(f"FMS_HTTP_ADDRESS and FMS_OPCUA_ENDPOINT are both {address}; change one port")
        return self

    def receivers(self) -> tuple[Receiver, ...]:
        texts = [self.notify.get_secret_value()]
        if named := self.notify_file.get_secret_value():
            texts.append(_urls_in(Path(named), "FMS_NOTIFY_FILE"))
        if (folder := os.environ.get("CREDENTIALS_DIRECTORY")) and Path(folder, "notify").exists():
            texts.append(_urls_in(Path(folder, "notify"), "the credential notify"))
        return receivers_in("\n".join(texts))

    def kinds_to_notify(self) -> frozenset[str]:
        words = self.notify_kinds.split()
        return frozenset(kind for word in words for kind in _GROUPS_OF_KINDS.get(word, (word,)))

    def services(self, state_dir: Path) -> Services:
        http = opcua = None
        if self.http_address != OFF:
            hosts = frozenset(self.http_hosts.lower().replace(",", " ").split())
            address = parse_http_address(self.http_address)
            http = HttpService(
                address, self.http_max_connections, hosts, self.http_certificate, self.http_key
            )
        if self.opcua_endpoint != OFF:
            address = parse_opcua_endpoint(self.opcua_endpoint)
            unencrypted = is_loopback(address.host) or self.opcua_allow_unencrypted
            opcua = OpcUaService(self.opcua_endpoint, address, self.opcua_max_sessions, unencrypted)
        return Services(state_dir.absolute(), http, opcua)


def _urls_in(file: Path, setting: str) -> str:
    try:
        return file.read_text("utf-8-sig")
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8"
        raise InputError(
            f"{setting}: its file cannot be read: {cause}; name a text file with one Apprise URL a line"
        ) from None
