"""Times sixteen drafts at once, in one order, from the moment when the parts on the line are all timed.

Times are 32-bit numbers, which may be rounded. So this only guides a search, whose plans are timed anew.
"""

from dataclasses import dataclass

from supervisor.planning.compiled.bundle import Bundle
from supervisor.planning.compiled.compiling import Array, inline, inner
from supervisor.planning.compiled.lanes import (
    WIDTH,
    Lanes,
    add_to,
    bits,
    first_lane,
    gather,
    larger,
    load,
    smaller,
    spread,
    store,
    where,
)
from supervisor.planning.general.kernels.tables import NONE, Tables

FAR = 2**29
"""Later moments count as this one."""
END = 3 * FAR

# The rows of a state: one for each machine of each of these, then each stage's floor, then the buffers.
FREE, SETUP, HELD, SLOT, BEGIN, WISH, DURATION, LENGTH, START, FIELDS = range(10)
"""The next slot would start at BEGIN. LENGTH and START are those of the part that is being timed."""


@dataclass(frozen=True)
class LaneBatch(Bundle):
    """Arrays are as in the tables, unless they say otherwise."""

    times: Array
    changeovers: Array
    """By machine and row."""
    changing: Array
    """By machine: 1 if it has changeovers, 2 if even between two parts of one product."""
    opens: Array
    closes: Array
    earliest: Array
    durations: Array
    transfers: Array
    plain_until: Array
    """By stage: the first from there on that has a partner, closed time, a short buffer or a changeover."""
    buffer_rows: Array
    """By stage. Behind one machine, a buffer is a ring that includes the part on that machine."""
    pin_codes: Array
    """By machine: its bits in a part's pins. A stage's machines share a field, which is 0 for no pin."""
    pin_fields: Array
    products: Array
    """By kind, as are the next two."""
    orders: Array
    releases: Array
    dues: Array
    ended: Array
    opening: Array
    first_windows: Array
    kinds: Array
    """By position and lane, as are the pins."""
    pins: Array
    wishes: Array
    """By slot and lane."""
    state: Array
    cursors: Array
    """By machine: its next window. Then by stage: its place in the ring."""
    order_ends: Array
    """By order and lane. It and the next three hold the result."""
    tardiness: Array
    makespans: Array
    changes: Array
    lane_numbers: Array
    unit: int
    origin: int


@inline
def _at(batch: LaneBatch, field: int, machine: int) -> int:
    return (field * len(batch.changing) + machine) * WIDTH


@inline
def _between_windows(
    tables: Tables, batch: LaneBatch, machine: int, start: Lanes, length: Lanes
) -> tuple[Lanes, Lanes]:
    window, end = batch.cursors[machine], start + length
    while bits(end > spread(batch.opens[window])):
        opens, closes = spread(batch.opens[window]), spread(batch.closes[window])
        clash = (end > opens) & (closes > start) & (length >= spread(tables.bypass[machine]))
        if tables.pauses[window]:
            end, clash = end + (clash & (opens > start) & (closes - opens)), clash & (start >= opens)
        start, end = where(clash, closes, start), where(clash, closes + length, end)
        window += 1
    return start, end


@inline
def _next_slots(batch: LaneBatch, machine: int, slots: Lanes, clear: Lanes) -> None:
    state, wishes = batch.state, slots * spread(WIDTH) + load(batch.lane_numbers, 0)
    store(state, _at(batch, SLOT, machine), slots)
    store(state, _at(batch, BEGIN, machine), larger(clear, gather(batch.earliest, slots)))
    store(state, _at(batch, WISH, machine), gather(batch.wishes, wishes))
    store(state, _at(batch, DURATION, machine), gather(batch.durations, slots))


@inline
def _slot_is_due(batch: LaneBatch, machine: int, start: Lanes, end: Lanes) -> Lanes:
    idle = start - load(batch.state, _at(batch, BEGIN, machine))
    late = end > load(batch.state, _at(batch, WISH, machine))
    return late | (idle >= load(batch.state, _at(batch, DURATION, machine)))


@inner
def _fit(tables: Tables, batch: LaneBatch, machine: int, taken: int) -> None:
    """Moves START past windows and slots, and stretches LENGTH over pauses. The lanes with a bit in `taken`
    make their slots; the others look only at their next one."""
    state, start_at, length_at = batch.state, _at(batch, START, machine), _at(batch, LENGTH, machine)
    start, length = load(state, start_at), load(state, length_at)
    while bits(spread(batch.closes[batch.cursors[machine]]) > start) == 0:
        batch.cursors[machine] += 1
    heeds = length >= spread(tables.bypass[machine])
    while True:
        start, end = _between_windows(tables, batch, machine, start, length)
        due = heeds & _slot_is_due(batch, machine, start, end)
        if bits(due) == 0:
            break
        begin = load(state, _at(batch, BEGIN, machine))
        start = where(due, larger(start, begin + load(state, _at(batch, DURATION, machine))), start)
        heeds = due & ((load(batch.lane_numbers, WIDTH) & spread(taken)) > spread(0))
        if bits(heeds):
            _next_slots(batch, machine, load(state, _at(batch, SLOT, machine)) - heeds, begin)
    store(state, start_at, start)
    store(state, length_at, end - start)


@inline
def _is_hindered(batch: LaneBatch, machine: int, start: Lanes, end: Lanes) -> bool:
    hindered = end > spread(batch.opens[batch.cursors[machine]])
    if len(batch.earliest) > len(batch.changing):
        hindered = hindered | _slot_is_due(batch, machine, start, end)
    return bool(bits(hindered))


@inline
def _fitted(
    tables: Tables, batch: LaneBatch, machine: int, start: Lanes, length: Lanes, taken: int
) -> tuple[Lanes, Lanes]:
    store(batch.state, _at(batch, START, machine), start)
    store(batch.state, _at(batch, LENGTH, machine), length)
    _fit(tables, batch, machine, taken)
    start = load(batch.state, _at(batch, START, machine))
    return start, start + load(batch.state, _at(batch, LENGTH, machine))


@inline
def _length(tables: Tables, batch: LaneBatch, machine: int, product: Lanes) -> Lanes:
    length = load(batch.state, _at(batch, LENGTH, machine))
    if batch.changing[machine]:
        setup = load(batch.state, _at(batch, SETUP, machine))
        if batch.changing[machine] > 1 or bits(setup != product):
            rows = gather(tables.pairs, setup * spread(len(tables.times)) + product)
            more = gather(batch.changeovers, rows + spread(machine * len(tables.changeovers)))
            length = length + (more & (length > spread(0)))
    return length


@inline
def _occupy(tables: Tables, batch: LaneBatch, machine: int, taken: Lanes, product: Lanes, end: Lanes) -> None:
    """LENGTH must be 0 where the part only passes."""
    state, setup = batch.state, load(batch.state, _at(batch, SETUP, machine))
    store(state, _at(batch, FREE, machine), where(taken, end, load(state, _at(batch, FREE, machine))))
    if len(batch.earliest) > len(batch.changing):
        begin = load(state, _at(batch, BEGIN, machine))
        store(state, _at(batch, BEGIN, machine), where(taken, larger(begin, end), begin))
    if bits(setup != product):
        changed = taken & (setup != product) & (load(state, _at(batch, LENGTH, machine)) > spread(0))
        store(state, _at(batch, SETUP, machine), where(changed, product, setup))
        store(batch.changes, 0, load(batch.changes, 0) - (changed & (setup != spread(len(tables.times)))))


@inline
def _alone(
    tables: Tables, batch: LaneBatch, stage: int, ready: Lanes, product: Lanes
) -> tuple[Lanes, Lanes, int]:
    """At a stage of one machine. Also gives the row that is to hold the part's next start, or NONE."""
    machine, row = tables.first_machines[stage], NONE
    length = _length(tables, batch, machine, product)
    start = larger(ready, load(batch.state, _at(batch, FREE, machine)))
    if tables.places[stage] >= 0:
        turn = batch.cursors[len(batch.changing) + stage]
        batch.cursors[len(batch.changing) + stage] = turn + 1 if turn < tables.places[stage] else 0
        row = batch.buffer_rows[stage] + turn
        start = larger(start, load(batch.state, row * WIDTH))
    end = start + length
    if _is_hindered(batch, machine, start, end):
        start, end = _fitted(tables, batch, machine, start, length, 2**WIDTH - 1)
    _occupy(tables, batch, machine, spread(-1), product, end)
    return start, end, row


@inline
def _in_parallel(
    tables: Tables, batch: LaneBatch, stage: int, ready: Lanes, product: Lanes, pins: Lanes
) -> tuple[Lanes, Lanes]:
    """The chosen machine's HELD becomes END."""
    state, places, floor_at = batch.state, tables.places[stage], _at(batch, FIELDS, stage)
    machines = range(tables.first_machines[stage], tables.first_machines[stage + 1])
    ready, pins = larger(ready, load(state, floor_at)), pins & spread(batch.pin_fields[stage])
    room, hindered = load(state, batch.buffer_rows[stage] * WIDTH), False
    chosen, start, end = spread(NONE), ready, spread(END)
    for machine in machines:
        length = _length(tables, batch, machine, product)
        own = larger(ready, load(state, _at(batch, FREE, machine)))
        if places >= 0:
            own = larger(own, smaller(room, load(state, _at(batch, HELD, machine))))
        own_end = own + length
        if _is_hindered(batch, machine, own, own_end):
            _, own_end = _fitted(tables, batch, machine, own, length, 0)
            hindered = True
        store(state, _at(batch, LENGTH, machine), length)
        allowed = (pins == spread(0)) | (pins == spread(batch.pin_codes[machine]))
        better = allowed & (length >= spread(0)) & (end > own_end)
        chosen = where(better, spread(machine), chosen)
        start, end = where(better, own, start), where(better, own_end, end)
    pushed = spread(0)
    for machine in machines:
        taken = chosen == spread(machine)
        if hindered and bits(taken):
            # The other lanes must not carry this machine's cursor past a window that they have yet to meet.
            own = where(taken, start, load(state, floor_at))
            length = load(state, _at(batch, LENGTH, machine)) & taken
            own, own_end = _fitted(tables, batch, machine, own, length, bits(taken))
            start, end = where(taken, own, start), where(taken, own_end, end)
        _occupy(tables, batch, machine, taken, product, end)
        held = load(state, _at(batch, HELD, machine))
        pushed = where(taken, held, pushed)
        store(state, _at(batch, HELD, machine), where(taken, spread(END), held))
    store(state, floor_at, start)
    for row in range(batch.buffer_rows[stage], batch.buffer_rows[stage] + places):
        kept = larger(load(state, row * WIDTH), pushed)
        store(state, row * WIDTH, smaller(load(state, (row + 1) * WIDTH), kept))
    return start, end


@inline
def _fetch(batch: LaneBatch, position: int) -> tuple[Lanes, Lanes]:
    """Sets LENGTH for the parts in this position. Gives their products and releases."""
    kinds, kind = load(batch.kinds, position * WIDTH), batch.kinds[position * WIDTH]
    product, ready = spread(batch.products[kind]), spread(batch.releases[kind])
    row, left = batch.products[kind], bits(kinds != spread(kind))
    for machine in range(len(batch.changing)):
        store(batch.state, _at(batch, LENGTH, machine), spread(batch.times[row, machine]))
    while left:
        kind = batch.kinds[position * WIDTH + first_lane(left)]
        same, row = kinds == spread(kind), batch.products[kind]
        product, ready = where(same, spread(row), product), where(same, spread(batch.releases[kind]), ready)
        left &= ~bits(same)
        for machine in range(len(batch.changing)):
            at = _at(batch, LENGTH, machine)
            store(batch.state, at, where(same, spread(batch.times[row, machine]), load(batch.state, at)))
    return product, ready


@inline
def _note_ends(batch: LaneBatch, position: int, end: Lanes) -> None:
    kinds, left = load(batch.kinds, position * WIDTH), 2**WIDTH - 1
    while left:
        kind = batch.kinds[position * WIDTH + first_lane(left)]
        same, at = kinds == spread(kind), batch.orders[kind] * WIDTH
        left &= ~bits(same)
        if at >= 0:
            store(batch.order_ends, at, larger(load(batch.order_ends, at), where(same, end, spread(-END))))


@inner
def _open(batch: LaneBatch) -> None:
    machines = len(batch.changing)
    for row in range(len(batch.opening)):
        store(batch.state, row * WIDTH, spread(batch.opening[row]))
    for k in range(len(batch.cursors)):
        batch.cursors[k] = batch.first_windows[k] if k < machines else 0
    for machine in range(machines):
        slots, clear = batch.opening[SLOT * machines + machine], batch.opening[BEGIN * machines + machine]
        if batch.earliest[slots] < END:
            _next_slots(batch, machine, spread(slots), spread(clear))
    for order in range(len(batch.dues)):
        store(batch.order_ends, order * WIDTH, spread(batch.ended[order]))
    store(batch.changes, 0, spread(0))


@inner
def _close(tables: Tables, batch: LaneBatch) -> None:
    stages, end = len(tables.places), spread(0)
    for machine in range(tables.first_machines[stages - 1], tables.first_machines[stages]):
        end = larger(end, load(batch.state, _at(batch, FREE, machine)))
    store(batch.makespans, 0, end)
    for lane in range(WIDTH):
        batch.tardiness[lane] = 0.0
    for order in range(len(batch.dues)):
        lateness = load(batch.order_ends, order * WIDTH) - spread(batch.dues[order])
        add_to(batch.tardiness, larger(lateness, spread(0)), tables.weights[order])


@inner
def time_batch(tables: Tables, batch: LaneBatch) -> None:
    state, stages, before = batch.state, len(tables.places), spread(NONE)
    _open(batch)
    for position in range(tables.entered, len(tables.products)):
        product, ready = _fetch(batch, position)
        stage, row, plain = 0, NONE, 0
        while stage < stages:
            machine, count = tables.first_machines[stage], batch.plain_until[stage] - stage
            # Only the first part can find the machines of plain stages set up for different products.
            if count and position > tables.entered:
                for k in range(count):
                    at = _at(batch, FREE, machine + k)
                    ready = larger(ready, load(state, at)) + load(state, _at(batch, LENGTH, machine + k))
                    store(state, at, ready)
                    ready = ready + spread(batch.transfers[stage + k])
                stage, plain = stage + count, plain + count
                continue
            held_in, row = row, NONE
            if tables.first_machines[stage + 1] == machine + 1:
                start, end, row = _alone(tables, batch, stage, ready, product)
            else:
                pins = load(batch.pins, position * WIDTH)
                start, end = _in_parallel(tables, batch, stage, ready, product, pins)
            if held_in != NONE:
                store(state, held_in * WIDTH, start)
            elif stage and tables.places[stage - 1] >= 0:
                for other in range(tables.first_machines[stage - 1], machine):
                    held = load(state, _at(batch, HELD, other))
                    store(state, _at(batch, HELD, other), where(held == spread(END), start, held))
            ready, stage = end + spread(batch.transfers[stage]), stage + 1
        store(batch.changes, 0, load(batch.changes, 0) + ((product != before) & spread(plain)))
        before = product
        if len(batch.dues):
            _note_ends(batch, position, ready)
    _close(tables, batch)
