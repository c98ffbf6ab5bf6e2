"""The arrays that describe a problem, a plan's choices, and a line's state to the general kernels.

Times are ticks. A part is its number among those that have an operation left, in the order given.
"""

from dataclasses import dataclass

from supervisor.planning.compiled.bundle import Bundle
from supervisor.planning.compiled.compiling import Array

INFINITE = 2**62 + 2**61
"""Later than any time. Negated, it is earlier than any."""
NONE = -1

# A state is one row of numbers. It begins with these for each machine:
FREE = 0
SETUP = 1
"""The product that it last worked on."""
HELD = 2
"""When the part that it holds starts at the next stage: INFINITE if not timed yet, -INFINITE for none."""
CLEAR = 3
"""The earliest start of a slot."""
SLOT = 4
"""Its next slot."""
WINDOW = 5
"""Its next window."""
LIMIT = 6
"""An operation that ends by this meets no window, and leaves the next slot its wish."""
GAP = 7
"""Idle time of this length might hold the next slot."""
FIELDS = 8

# These follow for each stage:
FLOOR = 0
"""No part starts here sooner."""
UNTIMED = 1
"""How many parts in its buffer have no start at the next stage yet."""
PLACES = 2
"""For each place in its buffer, in rising order: when the part that took it last leaves. Then an end mark."""

# Last comes the part that each machine started last.


@dataclass(frozen=True)
class Tables(Bundle):
    times: Array
    """By product and machine, with the overhead. NONE where the machine cannot make it."""
    pairs: Array
    changeovers: Array
    bypass: Array
    opens: Array
    """The starts of all windows, machine by machine, each machine's between two end marks."""
    closes: Array
    pauses: Array
    earliest: Array
    """Of all slots that can move, machine by machine, each machine's followed by an end mark."""
    latest: Array
    durations: Array
    slot_machines: Array
    first_machines: Array
    """By stage, and one more."""
    places: Array
    """NONE where the buffer cannot fill."""
    transfers: Array
    in_turn: Array
    stage_at: Array
    """Where each stage's numbers begin in a state. One more says where the last parts do."""
    products: Array
    """By part, as are the next five."""
    kinds: Array
    orders: Array
    """NONE without a due time."""
    reached: Array
    arrivals: Array
    came_from: Array
    """The machine of its last operation that has begun."""
    dues: Array
    """By order."""
    weights: Array
    ended: Array
    """The last end among its parts that have begun their last operation."""
    opening: Array
    """The state that every plan starts from."""
    entered: int
    """How many of the parts are on the line."""
    typical: int
    """The mean time between two parts at the slowest stage."""


@dataclass(frozen=True)
class Candidate(Bundle):
    """The choices that a search changes."""

    sequence: Array
    pins: Array
    """By part and stage: a machine, or NONE for the one on which it ends first."""
    delays: Array
    """By part and stage. With overtaking a stage takes the parts by their arrival plus this."""
    wishes: Array
    """By slot: it goes before the first operation that would end later. On one machine they never fall."""


@dataclass(frozen=True)
class DraftTimes(Bundle):
    """Room for the timing of one draft."""

    state: Array
    machines: Array
    """By stage and part, as are the next two."""
    starts: Array
    ends: Array
    turns: Array
    """By stage: the parts, in the order in which they are timed."""
    keys: Array
    """Beside the turns: what they are sorted by."""
    taken: Array
    """By stage: how many of its turns are timed."""
    arrived: Array
    slot_starts: Array
    order_ends: Array
