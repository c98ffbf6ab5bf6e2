"""Which protocol a link speaks."""

from dataclasses import replace

from supervisor.control.protocols.bits import BitProtocol
from supervisor.control.protocols.counter import CounterProtocol
from supervisor.control.protocols.interface import MachineProtocol, Memory
from supervisor.control.protocols.manual import ManualProtocol
from supervisor.model.links import Link, ManualLink, TagMap
from supervisor.model.ticks import Instant


def protocol_for(
    link: Link | None, memory: Memory, memory_of: str | None, speed: float, quiet_since: Instant | None
) -> MachineProtocol:
    """`memory_of` is the kind that left this memory, if any has."""
    plc = link if isinstance(link, TagMap) else TagMap()
    kind = (
        ManualProtocol.kind
        if isinstance(link, ManualLink)
        else BitProtocol.kind
        if plc.wiring
        else CounterProtocol.kind
    )
    if memory_of not in (None, kind):
        reason = "its machine's protocol was changed while it was there"
        memory = Memory(memory.intent and replace(memory.intent, marks=(), doubt=reason))
    if kind == ManualProtocol.kind:
        return ManualProtocol(memory)
    if plc.wiring:
        return BitProtocol(plc.wiring, memory, plc.timeout, speed, quiet_since, plc.rewrite_every)
    return CounterProtocol(memory, plc.timeout, speed, quiet_since, has_reject="reject" in plc.tags)
