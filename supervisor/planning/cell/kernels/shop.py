"""A cell as tables of records: what never changes, and the state that starts play on.

An operation is a step that a part has yet to start, or a move that may come before it: one to a store, and
then one to the step's machine. A move that is not made is skipped, so every plan has the same operations. A
part's have consecutive numbers. Each pair of `first_` and `end_` fields is a range of rows in another table.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from supervisor.planning.compiled.bundle import WrappingBundle
from supervisor.planning.compiled.compiling import Array

NONE = -1
NEVER = 2**62
LATEST = 2**58
WORK, MOVE, SKIP = 0, 1, 2
"""The roles of a way."""
FETCH, PARK = 1, 2
"""How many operations these two moves are before their step."""

Timed: TypeAlias = tuple[int, int, int, int, int]
"""An operation's start, end and cause, and the start and end of a set-up by people that it still needs."""


def cut(time: int) -> int:
    """So that sums of a few fit 64 bits."""
    return max(-LATEST, min(time, LATEST))


def fields(names: str) -> np.dtype[np.void]:
    """A name with a # is a row's number that is never NONE. Compiled code finds that row faster."""
    kinds = [(name.lstrip("#"), np.uint32 if name[0] == "#" else np.int64) for name in names.split()]
    return np.dtype(kinds, align=True)


OPERATION = fields("#part first_way end_way least tail job group next_in_group keeps #to_work")
"""`least` is its shortest length, and the tail the least time from its end to its part's last end. The
operations of one `job` need no set-up after one another. Those of one `group` take the same machine. Its part
`keeps` some tools after it, or none."""
WAY = fields(
    "#machine length setup cycle more transfer stay_transfer bypasses first_use end_use role target then"
)
"""`length` is that of the first cycle, which `more` cycles follow. `stay_transfer`, which is never longer,
holds if the next step is on the same machine. A way that bypasses meets no window. A move's machine is its
carrier, and `then` is the way in which its step is done, unless the move is to a store. A step's own way
has itself there."""
PART = fields("first_op end_op #product kind #order #wave")
MACHINE = fields(
    "stage limited first_place end_place first_window end_window end_slot changing sets_up in_turn setter "
    "has_places spot closes first_hop spots"
)
"""A `limited` machine's stage has these places in its buffer, and no more. One that is `in_turn` is on a flow
line whose parts keep their order. Where people set it up, `setter` is that use. One that a carrier serves has
a `spot` from 1, and is never limited; if it `has_places`, each part there holds one. One that `closes` has
windows or slots. A carrier has a hop for each two of the `spots`."""
HOP = fields("move run")
"""The lengths of a move, or NONE, and of an empty run. Spot 0 is anywhere else."""
WINDOW = fields("start end pause")
SLOT = fields("machine earliest latest duration")
TOOL = fields("first_unit end_unit first_absence end_absence is_counted")
"""Of one that `is_counted`, a start asks only that it is there at that moment. The search must then count
its users whenever an absence begins."""
USE = fields("#tool takes gives in_hand held_on")
"""Units that are taken at the start, given at the end, and had in between. If the part holds what it takes,
it does so for at least `held_on` after the end."""
ABSENCE = fields("start end away")
PRODUCT = fields("before after again")
ORDER = fields("due weight")


@dataclass(frozen=True)
class CellShop(WrappingBundle):
    operations: Array
    ways: Array
    parts: Array
    machines: Array
    windows: Array
    """Each machine's end with one that never comes."""
    slots: Array
    """By machine, and then by earliest start."""
    orders: Array
    """Those that have a due time, and a last one without weight for all other parts."""
    tools: Array
    uses: Array
    absences: Array
    hops: Array
    products: Array
    pairs: Array
    changeovers: Array
    """These three are `planning.changeovers.ByClasses`."""


PART_STATE = fields("#next_op ready stay_ready machine place last entered ahead is_new is_brought")
"""It may start from `ready`, or from `stay_ready` on its last `machine`. `place` is in a buffer, or one of
that machine's. `ahead` is the part that entered before it. One that `is_new` has yet to enter, and one that
`is_brought` has been moved since its last step."""
MACHINE_STATE = fields(
    "free clear product job holder left left_by #window #slot last awaits task_start task_end task_rank "
    "spot taken taken_by opens"
)
"""The `holder` is the part that lies on it, and `left` is when the last one went on by itself. A slot may
start from `clear`. `window` and `slot` are the first that may still matter. It `awaits` the operation that
people have set it up for. A carrier stands at a `spot`. A place was last `taken` then, and the last slot
that has a start ends when it `opens`."""
TOOL_STATE = fields("last_taken absence")
TOKEN = fields("holder free freed_by is_planned")
"""A place in a buffer, or a unit of a tool. While a unit is held, `freed_by` is the start that took it.
One that `is_planned` was last taken in this plan."""
END = fields("time by")
TOTALS = fields("#starts changes parks newest")


@dataclass(frozen=True)
class CellFloor(WrappingBundle):
    """`last`, `entered` and each `by` are positions in the order of starts."""

    whole: Array
    """The memory of all the others, so that one copy saves them."""
    parts: Array
    machines: Array
    places: Array
    units: Array
    tools: Array
    slots: Array
    """The start of each, or NEVER while no operation has had to wait for it."""
    groups: Array
    """Which of its step's ways each has taken, from 0; or NONE."""
    order_ends: Array
    """No sooner than the due time."""
    wave_ends: Array
    totals: Array


START = np.dtype(
    [
        *((name, np.uint32) for name in ("op", "way")),
        *((name, np.int32) for name in ("cause", "before", "task_rank", "source")),
        *((name, np.int64) for name in ("start", "end", "key", "task_start", "task_end")),
    ],
    align=True,
)
"""A row of a plan. `cause` is the position of the start that it waited for, and `before` that of its
machine's last. Its set-up by people, unless that starts NEVER, was played after `task_rank` starts. The `key`
is its time in an order that is played with each set-up just before its operation. A move comes from
its `source`, and has its empty run in place of a set-up."""


def empty_floor(shop: CellShop, waves: int) -> CellFloor:
    shapes = (
        (PART_STATE, len(shop.parts)),
        (MACHINE_STATE, len(shop.machines)),
        (TOKEN, int(shop.machines["end_place"].max())),
        (TOKEN, int(shop.tools["end_unit"].max(initial=0))),
        (TOOL_STATE, len(shop.tools)),
        (np.dtype(np.int64), len(shop.slots)),
        (np.dtype(np.int64), int(shop.operations["group"].max()) + 1),
        (END, len(shop.orders)),
        (END, waves),
        (TOTALS, 1),
    )
    edges = np.cumsum([0, *(kind.itemsize // 8 * count for kind, count in shapes)])
    whole = np.zeros(edges[-1], np.int64)
    views = (whole[edges[k] : edges[k + 1]].view(kind) for k, (kind, _) in enumerate(shapes))
    return CellFloor(whole, *views)
