"""Which protocol a link speaks."""

from dataclasses import replace

from supervisor.control.protocols.bits import BitProtocol
from supervisor.control.protocols.counter import CounterProtocol
from supervisor.control.protocols.handshakes.bits import BitHandshake
from supervisor.control.protocols.handshakes.run import RunHandshake
from supervisor.control.protocols.interface import CHANGED, MachineProtocol, Memory
from supervisor.control.protocols.manual import ManualProtocol
from supervisor.control.protocols.run import RunProtocol
from supervisor.control.protocols.unlinked import UnlinkedProtocol
from supervisor.control.protocols.watched import WatchedProtocol
from supervisor.model.ticks import Instant
from supervisor.model.wiring.links import Link, ManualLink, NoLink, TagMap


def protocol_for(
    link: Link | None, memory: Memory, memory_of: str | None, speed: float, quiet_since: Instant | None
) -> MachineProtocol:
    """`memory_of` is the kind that left this memory, if any has."""
    kind = _built(link, Memory(), speed, quiet_since).kind
    if memory_of not in (None, kind):
        memory = Memory(memory.intent and replace(memory.intent, marks=(), doubt=CHANGED))
    return _built(link, memory, speed, quiet_since)


def _built(link: Link | None, memory: Memory, speed: float, quiet_since: Instant | None) -> MachineProtocol:
    if isinstance(link, ManualLink):
        return ManualProtocol(memory)
    if isinstance(link, NoLink):
        return UnlinkedProtocol(memory)
    plc = link or TagMap()
    wiring, timers = plc.wiring, (plc.timeout, speed, quiet_since)
    if wiring is None:
        has_reject, has_quantity = "reject" in plc.tags, "quantity" in plc.tags
        return CounterProtocol(memory, *timers, has_reject=has_reject, has_quantity=has_quantity)
    if wiring.is_watched:
        return WatchedProtocol(wiring, memory, speed)
    if wiring.run:
        return RunProtocol(RunHandshake(wiring, memory), *timers, plc.rewrite_every)
    return BitProtocol(BitHandshake(wiring, memory), *timers, plc.rewrite_every)
