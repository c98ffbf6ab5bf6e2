"""How a machine's PLC is reached."""

from dataclasses import dataclass
from typing import TypeAlias

from supervisor.model.ticks import MILLISECOND, SECOND, Ticks


@dataclass(frozen=True, kw_only=True)
class LinkTimes:
    poll: Ticks = 20 * MILLISECOND
    timeout: Ticks = SECOND


@dataclass(frozen=True, kw_only=True)
class OpcUaLink(LinkTimes):
    url: str


@dataclass(frozen=True, kw_only=True)
class ModbusLink(LinkTimes):
    host: str


Link: TypeAlias = OpcUaLink | ModbusLink
