"""The open parts, and how far each has come. The net's marking says where they lie."""

from collections import Counter, OrderedDict, deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from supervisor.control.dispatch.state.routes import Routes
from supervisor.control.protocols.interface import Tally
from supervisor.control.records import (
    MoveRecord,
    Outcome,
    PartMoved,
    PartOnLine,
    PartsClosed,
    PartsNamed,
    Retired,
    Stays,
    Stored,
)
from supervisor.control.site import Site
from supervisor.model.names import fold
from supervisor.model.plans.work import Work
from supervisor.model.shop.carriers import ANYWHERE, BY_HAND, Carried
from supervisor.model.shop.orders import OrderKey, Part
from supervisor.model.ticks import Instant
from supervisor.net.marking import Marking
from supervisor.net.table import Arcs, Table

_LATELY = 200


class Parts:
    def __init__(self, site: Site, stored: Stored) -> None:
        self._site, line = site, site.line
        self.waiting = {part.number: part for part in stored.waiting}
        """By number. These have not entered the line."""
        self.on_line = {row.part.number: row for row in stored.on_line}
        """In the order of entry."""
        self.finished = list(stored.finished)
        self.lately_made: deque[tuple[Part, int]] = deque(maxlen=_LATELY)
        """Each with its last machine, for those who watch."""
        self.of_order: dict[OrderKey, dict[int, None]] = {}
        """The numbers of each order's open parts."""
        self.routes = Routes(site, stored.routes)
        self.bound_for: list[OrderedDict[int, None]] = [OrderedDict() for _ in line.stages]
        """For each stage, the parts whose next step is there, in the order in which they began the last."""
        self.stays = stored.stays.machines
        self._heading_for: dict[int, int] = {}
        self._rank = max((row.rank for row in (*stored.on_line, *stored.finished)), default=0)
        for part in (*stored.waiting, *(row.part for row in stored.on_line)):
            self.of_order.setdefault(part.order_key, {})[part.number] = None
        for row in self.on_line.values():
            self.routes.pin(row.part)
            self._head_on(row)
        self.marking = self._marked({})

    def __len__(self) -> int:
        """The open parts."""
        return len(self.waiting) + len(self.on_line)

    @property
    def done(self) -> int:
        """In this period."""
        return self._site.period.retired + len(self.finished)

    def part(self, number: int) -> Part | None:
        """None once it is closed."""
        row = self.on_line.get(number)
        return row.part if row else self.waiting.get(number)

    def reached(self, number: int) -> int | None:
        """How many steps it has started. None once it is closed."""
        if row := self.on_line.get(number):
            return len(row.starts)
        return 0 if number in self.waiting else None

    def work(self, part: Part, nth: int | None = None) -> Work:
        """By default, the step that it is at or takes next. A stale plan may ask beyond its last."""
        if nth is None:
            nth = len(self.on_line[part.number].ends) if part.number in self.on_line else 0
        steps = self.routes.steps_of(part)
        return Work(part, nth, steps[min(nth, len(steps) - 1)])

    def made_of(self, work: Work) -> Tally:
        """What the runs of this operation have made, if it is open."""
        row = self.on_line.get(work.part.number)
        return row.made if row and len(row.ends) == work.nth else Tally()

    def pieces_of(self, key: OrderKey) -> int:
        """In the order's open parts."""
        return sum(part.pieces for part in map(self.part, self.of_order.get(key, ())) if part)

    def tools(self, work: Work, machine: int) -> Arcs:
        return self.marking.table.tools(self.routes.steps_of(work.part), work.nth, machine)

    def stays_for(self, machine: int, work: Work) -> bool:
        """The part lies on the machine, and this is its next step."""
        return self.marking.on[machine] == work.part.number and self.reached(work.part.number) == work.nth

    def follow_plant(self, is_claimed: Callable[[int], bool], setting_up: Mapping[int, Instant]) -> None:
        """`setting_up` has, by machine, when people began there."""
        self.routes.follow_plant(self.part)
        for number in [number for number in self.routes.kept if number in self.waiting]:
            if not is_claimed(number):
                self.routes.unpin(number)
        self.marking = self._marked(setting_up)

    def _marked(self, setting_up: Mapping[int, Instant]) -> Marking:
        """A resource that has become fewer stays with those who have it."""
        marking = Marking(Table(self._site.line))
        table = marking.table
        held = [(since, ~machine, table.set_up(machine).takes) for machine, since in setting_up.items()]
        for number, row in self.on_line.items():
            route, nth, machine = self.routes.steps_of(row.part), len(row.starts) - 1, row.machines[-1]
            if row.place != ANYWHERE:
                marking.put(number, row.place, in_buffer=row.in_buffer)
            tools = Counter(table.in_hand(route, nth, machine))
            if len(row.ends) > nth:
                tools.subtract(table.tools(route, nth, machine).gives)
            held.append((row.starts[-1], number, tuple(tools.elements())))
        for _, holder, its in sorted(held):
            marking.keep_tools(holder, its)
        return marking

    def touched(self, number: int) -> bool:
        """The part has been worked on or moved. Steps with a time of 0 do not count."""
        row = self.on_line.get(number)
        return row is not None and (row.recipe is not None or bool(row.moves))

    def add(self, parts: Sequence[Part]) -> None:
        for part in parts:
            self.waiting[part.number] = part
            self.of_order.setdefault(part.order_key, {})[part.number] = None
        self._site.outbox.save(PartsNamed(tuple(parts)))

    def rename(self, parts: Iterable[Part]) -> None:
        """Give open parts, by their numbers, another spelling, order or size."""
        named = tuple(parts)
        for part in named:
            if part.number not in self.of_order.get(part.order_key, ()):
                self._leave_order(part.number)
                self.of_order.setdefault(part.order_key, {})[part.number] = None
            if part.number in self.waiting:
                self.waiting[part.number] = part
            else:
                self.on_line[part.number] = self.on_line[part.number]._replace(part=part)
        if named:
            self._site.outbox.save(PartsNamed(named))

    def respell_products(self) -> None:
        """Gives open parts the plant file's present spelling of their products."""
        line, respelt = self._site.line, []
        for part in (*self.waiting.values(), *(row.part for row in self.on_line.values())):
            if part.product in line.product_named:
                continue
            if product := line.product_folded.get(fold(part.product)):
                respelt.append(part._replace(product=product.name))
        self.rename(respelt)

    def start(self, number: int, machine: int, at: Instant, recipe: int | None) -> None:
        """A part that is made again on its machine only gets a new start."""
        row = self.on_line.get(number)
        if row is None:
            self._rank += 1
            row = PartOnLine(self.waiting.pop(number), self._rank)
        done = len(row.ends)
        if len(row.starts) == done:
            self._note_stowed(self.marking.start(number, machine))
        machines, starts = (*row.machines[:done], machine), (*row.starts[:done], at)
        moved = row._replace(recipe=row.recipe or recipe, machines=machines, starts=starts, in_buffer=False)
        self._move(moved)
        if len(row.starts) == done:
            self._head_on(moved)
            self._note_stay(self.work(row.part), machine)
            self.marking.take_tools(number, self.tools(self.work(row.part), machine).takes)

    def carry(self, number: int, move: Carried) -> None:
        """The move has ended."""
        row, machines = self.on_line[number], self._site.line.machines
        if move.target == ANYWHERE:
            self.marking.leave(number)
        else:
            self.marking.carry(number, move.target)
        self.on_line[number] = row._replace(moves=(*row.moves, move))
        carrier = None if move.carrier == BY_HAND else machines[move.carrier].name
        source, target = (
            None if end == ANYWHERE else machines[end].name for end in (move.source, move.target)
        )
        step, period = row.part.skipped + move.step + 1, self._site.period.number
        self._site.outbox.save(
            MoveRecord(
                number, len(row.moves), step, carrier, source, target, move.bay, period, move.start, move.end
            )
        )

    def advance(self, number: int, made: Tally) -> None:
        self._move(self.on_line[number]._replace(made=made))

    def push_off(self, machine: int) -> bool:
        """A start moves the finished part that lies on the machine into the buffer. False if none did."""
        stowed = self.marking.clear(machine)
        self._note_stowed(stowed)
        return stowed is not None

    def end(self, number: int, at: Instant) -> bool:
        """True if the part is made."""
        row = self.on_line[number]
        self.marking.give_tools(number, self.tools(self.work(row.part), row.machines[-1]).gives)
        row = row._replace(ends=(*row.ends, at), made=Tally())
        self._move(row)
        made = len(row.ends) == len(self.routes.steps_of(row.part))
        if made:
            self.marking.finish(number)
            self.finished.append(row)
            self.lately_made.append((row.part, row.machines[-1]))
            self.close([number], "made", at)
        return made

    def close(self, numbers: Sequence[int], outcome: Outcome, at: Instant) -> None:
        for number in numbers:
            self._leave_order(number)
            self.routes.forget(number)
            if self.waiting.pop(number, None) is None:
                del self.on_line[number]
                self.marking.lift(number)
                self._arrive(number)
        if numbers:
            self._site.outbox.save(PartsClosed(tuple(numbers), outcome, self._site.period.number, at))

    def retire_finished(self) -> None:
        site = self._site
        if self.finished:
            site.save_period(replace(site.period, retired=self.done))
        self.finished = []
        site.outbox.save(Retired())

    def _move(self, row: PartOnLine) -> None:
        before, self.on_line[row.part.number] = self.on_line.get(row.part.number), row
        state = row.recipe, row.in_buffer, row.made
        if before is None or (before.recipe, before.in_buffer, before.made) != state:
            self._site.outbox.save(PartMoved(row.part.number, row.rank, *state))

    def _note_stay(self, work: Work, machine: int) -> None:
        key = work.part.order_step(work.nth)
        if not work.step.split and self.stays.get(key) != machine:
            others = {other: on for other, on in self.stays.items() if other.order in self.of_order}
            self.stays = others | {key: machine}
            self._site.outbox.save(Stays(self.stays))

    def _note_stowed(self, number: int | None) -> None:
        if number is not None:
            self._move(self.on_line[number]._replace(in_buffer=True))

    def _head_on(self, row: PartOnLine) -> None:
        number, left = row.part.number, self.routes.steps_of(row.part)[len(row.starts) :]
        self._arrive(number)
        if left:
            self._heading_for[number] = self._site.line.stage_of[left[0].ways[0].machine]
            self.bound_for[self._heading_for[number]][number] = None

    def _arrive(self, number: int) -> None:
        if number in self._heading_for:
            del self.bound_for[self._heading_for.pop(number)][number]

    def _leave_order(self, number: int) -> None:
        part = self.part(number)
        assert part is not None
        del self.of_order[part.order_key][number]
        if not self.of_order[part.order_key]:
            del self.of_order[part.order_key]
