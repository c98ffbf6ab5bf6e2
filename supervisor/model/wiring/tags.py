"""The tags of the counter handshake."""

from enum import IntEnum
from typing import NamedTuple

COUNTER_MAX = 32767


class PlcState(IntEnum):
    IDLE = 0
    RUNNING = 1
    FAULT = 2
    NOT_READY = 3


class Tags(NamedTuple):
    """One reading. The default is a PLC after a cold restart."""

    job: int = 0
    recipe: int = 0
    command: int = 0
    heartbeat: int = 0
    accepted: int = 0
    done: int = 0
    state: int = 0
    fault_code: int = 0
    alive: int = 0
    accepted_job: int = 0
    accepted_recipe: int = 0
    reject: int = 0
    quantity: int = 0
    good: int = 0
    source: int = 0
    target: int = 0


STANDARD_TAGS = Tags._fields[:11]
"""`reject` is optional."""
QUANTITY_TAGS = ("quantity", "good")
"""A machine that can be told a quantity has both."""
CARRIER_TAGS = ("source", "target")
"""A carrier has both, and a machine neither."""
SUPERVISOR_TAGS = ("job", "recipe", "command", "heartbeat", "quantity", *CARRIER_TAGS)
"""The tags that the supervisor writes. The PLC writes the others."""
WRITTEN_TAGS = (*SUPERVISOR_TAGS, "start")
"""With that of the bit handshake."""


def next_count(counter: int) -> int:
    """Counters run from 1 to 32767 and wrap to 1."""
    return counter + 1 if 0 < counter < COUNTER_MAX else 1
