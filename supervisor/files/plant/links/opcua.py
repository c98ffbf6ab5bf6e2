"""The table [machines.opcua] of a plant file, and that of a carrier."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any, Self, get_args
from urllib.parse import urlsplit

from pydantic import (
    field_validator,
    model_validator,
)

from supervisor.files.plant.links.schema import (
    LinkTable,
    PlainText,
)
from supervisor.files.plant.links.tag_tables import (
    refuse_twins,
)
from supervisor.model.wiring.links import (
    STANDARD_PATTERN,
    Link,
    OpcUaAccess,
    OpcUaLink,
    Secret,
    Security,
    nodes_from,
)
from supervisor.model.wiring.node_ids import NodePlace, parse_place


def _node(key: str, text: str) -> NodePlace:
    try:
        return parse_place(text)
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


class OpcUaTable(LinkTable):
    url: PlainText
    security: Security
    tags: Any = STANDARD_PATTERN
    server_certificate: PlainText | None = None
    server_fingerprint: str | None = None
    client_certificate: PlainText | None = None
    client_key: PlainText | None = None
    user: PlainText | None = None
    password_file: PlainText | None = None
    password_env: PlainText | None = None
    password_credential: PlainText | None = None

    @model_validator(mode="before")
    @classmethod
    def _no_password(cls, table: Any) -> Any:
        if isinstance(table, dict) and "password" in table:
            raise ValueError(
                "a password does not belong in the plant file; name its place with password_file, "
                "password_env or password_credential"
            )
        return table

    @field_validator("url")
    @classmethod
    def _url(cls, url: str) -> str:
        if "@" in url:
            raise ValueError("the url holds a user or a password; use the keys user and password_file")
        try:
            parts = urlsplit(url)
            sound = parts.scheme == "opc.tcp" and parts.hostname and parts.port != 0 and " " not in url
        except ValueError:
            sound = False
        if not sound:
            raise ValueError(f'{url!r} is no OPC UA address; write it like "opc.tcp://127.0.0.1:4840"')
        return url if parts.port else parts._replace(netloc=f"{parts.netloc.rstrip(':')}:4840").geturl()

    @field_validator("security", mode="before")
    @classmethod
    def _policy(cls, value: object) -> object:
        """Each vendor spells the policies in a way of its own."""
        known = {name.replace("_", "").lower(): name for name in get_args(Security)}
        return known.get(re.sub(r"[-_ ]", "", value).lower(), value) if isinstance(value, str) else value

    @field_validator("server_fingerprint")
    @classmethod
    def _fingerprint(cls, value: str) -> str:
        digits = re.sub(r"[: ]", "", value).lower()
        if not re.fullmatch(r"[0-9a-f]{64}|[0-9a-f]{40}", digits):
            raise ValueError(
                "a fingerprint has 64 hexadecimal digits (SHA-256) or 40 (SHA-1); "
                "`fms check --connect` prints the server's"
            )
        return digits

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        given = self.model_fields_set
        secrets = sorted(key for key in given if key.startswith("password_"))
        certificates = sorted(key for key in given if key.startswith(("server_", "client_")))
        if certificates and self.security == "none":
            raise ValueError(
                f'{certificates[0]} has no effect with security = "none"; choose a policy such as '
                '"Basic256Sha256", or remove the key'
            )
        if self.server_certificate and self.server_fingerprint:
            raise ValueError("server_certificate and server_fingerprint both pin the server; keep one")
        if (self.client_certificate is None) != (self.client_key is None):
            raise ValueError("client_certificate and client_key go together; give both or neither")
        if secrets and self.user is None:
            raise ValueError(f"{secrets[0]} is given without a user; add the key user")
        if self.user is not None and len(secrets) != 1:
            raise ValueError(
                "a user needs exactly one of password_file, password_env and password_credential"
            )
        self._mapped()
        return self

    def _mapped(self) -> OpcUaLink:
        is_table = isinstance(self.tags, dict) and all(isinstance(node, str) for node in self.tags.values())
        if not is_table and not (isinstance(self.tags, str) and "{tag}" in self.tags):
            raise ValueError(
                "tags needs one pattern that holds {tag}, or a table with a quoted node id for each tag"
            )
        places, settings = self._tag_map("tags", self.tags if is_table else None)
        nodes = tuple(places.values()) if is_table else nodes_from(self.tags, tuple(places))
        read_back = tuple((tag, str(node)) for tag, node in self._read_elsewhere().items())
        parsed = [(_node(f"tags.{tag}", node), tag) for tag, node in zip(places, nodes, strict=True)]
        parsed += [(_node(f"read_back.{tag}", node), tag) for tag, node in read_back]
        refuse_twins(parsed, "name one node; give each its own")
        return OpcUaLink(url=self.url, nodes=nodes, read_back=read_back, **settings)

    def link(self, plant_file: Path) -> Link:
        def beside(name: str | None) -> Path | None:
            return None if name is None else (plant_file.parent / name).absolute()

        password = None
        if self.password_file:
            password = Secret("file", str(beside(self.password_file)))
        elif self.password_env:
            password = Secret("env", self.password_env)
        elif self.password_credential:
            password = Secret("credential", self.password_credential, plant_file.stem)
        access = OpcUaAccess(
            security=self.security,
            server_certificate=beside(self.server_certificate),
            server_fingerprint=self.server_fingerprint,
            client_certificate=beside(self.client_certificate),
            client_key=beside(self.client_key),
            user=self.user,
            password=password,
        )
        return replace(self._mapped(), access=access)


class CarrierOpcUaTable(OpcUaTable):
    carries = True
