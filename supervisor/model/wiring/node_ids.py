"""The ways in which a plant file names an OPC UA node."""

import base64
import re
import uuid
from typing import NamedTuple, TypeAlias

_NODE_ID = re.compile(r"(?:ns=(\d+);|nsu=([^;]+);)?([isgb])=(.+)", re.ASCII | re.DOTALL)
_STEP = re.compile(r"/((?:&.|[^/&])+)", re.DOTALL)
_ELEMENT = re.compile(r"element\s+(\d{1,9})\s+of\s+(.*)", re.ASCII | re.DOTALL | re.IGNORECASE)
_INDEXED = re.compile(r"(\d+):(.+)", re.ASCII | re.DOTALL)


class NodeId(NamedTuple):
    namespace: int | str
    """An index, or a URI to look up at each connect."""
    identifier: int | str | uuid.UUID | bytes


class PathStep(NamedTuple):
    namespace: int | None
    """None matches the name in any namespace, so that a download may renumber them."""
    name: str


BrowsePath: TypeAlias = tuple[PathStep, ...]
"""From the Objects folder."""


class NodePlace(NamedTuple):
    node: NodeId | BrowsePath
    element: int | None = None
    """Of an array, from 0."""


def parse_place(text: str) -> NodePlace:
    """The element is named in front, since brackets may be part of a node's id."""
    found = _ELEMENT.fullmatch(text)
    return NodePlace(parse_node(found[2]), int(found[1])) if found else NodePlace(parse_node(text))


def parse_node(text: str) -> NodeId | BrowsePath:
    if text.startswith("/"):
        return _browse_path(text)
    found = _NODE_ID.fullmatch(text)
    if found is None or int(found[1] or 0) > 0xFFFF:
        raise ValueError(
            f"{text!r} is no node id or browse path; write it like 'nsu=urn:plc;s=Line.job', "
            "'ns=3;i=17', '/PLC/Line/job' or 'element 2 of /PLC/Words'"
        )
    index, uri, kind, identifier = found.groups()
    try:
        return NodeId(uri or int(index or 0), _identifier(kind, identifier))
    except ValueError:
        wanted = {"i": "a number below 2^32", "g": "a GUID", "b": "base64"}[kind]
        raise ValueError(f"{text!r} needs {wanted} after {kind}=; for a name, write s=") from None


def _identifier(kind: str, text: str) -> int | str | uuid.UUID | bytes:
    if kind == "s":
        return text
    if kind == "g":
        return uuid.UUID(text)
    if kind == "b":
        return base64.b64decode(text, validate=True)
    if not 0 <= int(text) < 2**32:
        raise ValueError(text)
    return int(text)


def _browse_path(text: str) -> BrowsePath:
    names = _STEP.findall(text)
    if "".join(f"/{name}" for name in names) != text:
        raise ValueError(f"{text!r} has an empty step; write a browse path like '/PLC/Line/job'")
    steps = []
    for name in names:
        indexed = _INDEXED.fullmatch(name)
        namespace, rest = (int(indexed[1]), indexed[2]) if indexed else (None, name)
        steps.append(PathStep(namespace, re.sub(r"&(.)", r"\1", rest)))
    from_root = len(steps) > 1 and steps[0] in (PathStep(None, "Objects"), PathStep(0, "Objects"))
    return tuple(steps[from_root:])
