"""Which protocol a link speaks."""

from dataclasses import replace

from supervisor.control.protocols.counter import CounterProtocol
from supervisor.control.protocols.interface import MachineProtocol, Memory
from supervisor.control.protocols.manual import ManualProtocol
from supervisor.model.links import Link, LinkTimes, ManualLink
from supervisor.model.ticks import Instant


def protocol_for(
    link: Link | None, memory: Memory, memory_of: str | None, speed: float, quiet_since: Instant | None
) -> MachineProtocol:
    """`memory_of` is the kind that left this memory, if any has."""
    kind = ManualProtocol.kind if isinstance(link, ManualLink) else CounterProtocol.kind
    if memory_of not in (None, kind):
        reason = "its machine's protocol was changed while it was there"
        memory = Memory(memory.intent and replace(memory.intent, marks=(), doubt=reason))
    if kind == ManualProtocol.kind:
        return ManualProtocol(memory)
    return CounterProtocol(memory, (link or LinkTimes()).timeout, speed, quiet_since)
