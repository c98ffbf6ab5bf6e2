"""The FMS_ variables that set up monitoring."""

from pathlib import Path
from typing import Self

from pydantic import Field, field_validator, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from supervisor.monitoring.exposure import (
    HttpService,
    OpcUaService,
    Services,
    is_loopback,
    parse_http_address,
    parse_opcua_endpoint,
)

OFF = "off"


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
