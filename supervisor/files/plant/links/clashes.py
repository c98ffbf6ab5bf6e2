"""Finds machines whose links get in each other's way."""

from collections.abc import Hashable, Sequence

from supervisor.model.wiring.links import (
    Link,
    ModbusLink,
    OpcUaLink,
    PlcLink,
    TagMap,
)
from supervisor.model.wiring.node_ids import parse_place

_SHARED_TAGS = ("alive", "ready", "fault")
"""One PLC may serve several stations with one of these. Any other tag would cross their handshakes."""


def link_faults(named: Sequence[tuple[str, Link]]) -> list[str]:
    """One sentence for each pair of machines whose links cannot both be right."""
    faults: dict[tuple[str, str], str] = {}
    first_at: dict[str, tuple[str, PlcLink]] = {}
    owners: dict[Hashable, tuple[str, str]] = {}
    for name, link in named:
        if not isinstance(link, TagMap):
            continue
        other, shared = first_at.setdefault(link.endpoint, (name, link))
        if _settings(link) != _settings(shared):
            what = "security, certificates and user" if isinstance(link, OpcUaLink) else "line settings"
            faults[other, name] = f"share one connection to {link.endpoint}; give both the same {what}"
        for place, tag in _places(link):
            other, its_tag = owners.setdefault(place, (name, tag))
            may_be_shared = tag == its_tag and tag in _SHARED_TAGS
            if other != name and not may_be_shared:
                remedy = "tags" if isinstance(link, OpcUaLink) else "unit or registers"
                faults.setdefault(
                    (other, name),
                    f"keep {its_tag} and {tag} in the same place at {link.describe()}; "
                    f"give each machine its own {remedy}",
                )
    return [f"machines {one!r} and {two!r} {fault}" for (one, two), fault in faults.items()]


def _settings(link: PlcLink) -> object:
    return link.access if isinstance(link, OpcUaLink) else link.serial


def _places(link: PlcLink) -> list[tuple[Hashable, str]]:
    if isinstance(link, ModbusLink):
        return [((link.endpoint, link.unit, claim), tag) for claim, tag in link.claims()]
    return [((link.endpoint, parse_place(node)), tag) for tag, node in link.all_nodes()]
