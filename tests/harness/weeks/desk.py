"""The planner's desk: the ERP's orders and exports, and the edits that people make to the files."""

from contextlib import suppress
from dataclasses import dataclass

from supervisor.control.commands import line as line_commands
from supervisor.control.commands import maintenance, orders
from supervisor.control.maintenance.stated import FromNow
from supervisor.model.errors import InputError
from supervisor.model.names import fold
from supervisor.model.shop.calendar import Basis, Maintenance, Moment
from supervisor.model.shop.orders import Order
from supervisor.model.ticks import DAY, HOUR, MINUTE, SECOND, to_datetime
from tests.harness.files import save_at

_WHO = "planner"


@dataclass
class WorkOrder:
    number: int
    product: str
    quantity: int
    came: int
    due: int | None = None
    release: int | None = None
    elsewhere: int = 0
    cancelled: bool = False
    held: bool = False
    kept_back: bool = False
    """The shift lead holds it."""
    from_step: int | None = None
    by_command: bool = False
    made: int = 0
    """As the PLCs saw it."""
    reported: int = 0
    """What the ERP knows of that."""
    first_start: int | None = None
    finished: int | None = None
    said_late: bool = False


class Desk:
    def __init__(self, world):
        self.world, self.orders, self.daemon = world, {}, None
        self.is_open = True
        self.slots_asked = []
        """Each entry's id, and its span."""
        self._rng, self._time, self._works = world.rng, world.time, world.works
        self._windows, self._spell = [], str
        self._exporting = self._editing = False
        self._take_orders()
        self._write("orders.csv", self._export())
        self._write("maintenance.csv", "Machine,Start,End\n")

    def order_named(self, order_id):
        """Both id columns end in the order's number."""
        return self.orders[int(order_id.rpartition("-")[2])]

    def days(self):
        while self.is_open:
            yield DAY // 2
            if self.is_open:
                self._take_orders()
                yield from self._publish()

    def edits(self, only=""):
        kinds = [getattr(self, name) for name in sorted(dir(self)) if name.startswith(f"_edit_{only}")]
        while True:
            yield self._rng.randint(30, 300) * MINUTE * self.world.leisure
            if not self.is_open:
                return
            edit = self._rng.choice(kinds)
            self.world.log(f"the desk: {edit.__name__}")
            self.world.counts["edits"] += 1
            self._time.spawn(edit())

    def _take_orders(self):
        works, rng, now = self._works, self._rng, self._time.now
        left = sum(o.quantity - o.elsewhere - o.made for o in self.orders.values() if not o.cancelled)
        share = 0.3 if works.standing > works.parts_a_shift else 0.7 if works.standing else 0.9
        wanted = round(works.parts_a_shift * works.shifts_a_day * share * 0.7) - left
        while wanted > 0:
            quantity = rng.randint(2, max(3, works.parts_a_shift // 3))
            order = self._new_order(quantity)
            order.due = rng.choice([None, now + rng.randint(8, 100) * HOUR])
            order.release = now + rng.randint(1, 30) * HOUR if rng.random() < 0.1 else None
            order.elsewhere = rng.randrange(quantity) * (rng.random() < 0.2)
            wanted -= quantity

    def _new_order(self, quantity):
        number = 1000 + len(self.orders)
        self.orders[number] = WorkOrder(
            number, self._rng.choice(self._works.products), quantity, self._time.now
        )
        return self.orders[number]

    def _export(self, wrong=None):
        """The id comes last, where a cut leaves a row that looks whole."""
        is_cell = self._works.is_cell
        rows = ["Step," * is_cell + "Product,Qty,Qty done,Status,Due date,Release date,Ref,Order"]
        for order in (order for order in self.orders.values() if not order.by_command):
            done = order.elsewhere + order.reported
            status = "Cancelled" if order.cancelled else "Done" if done >= order.quantity else "Confirmed"
            status = "On hold" if order.held and status == "Confirmed" else status
            due, release = (self._moment(time) if time else "" for time in (order.due, order.release))
            product = self._works.products[self._works.products.index(order.product) - (order is wrong)]
            cells = (
                product,
                order.quantity,
                done,
                status,
                due,
                release,
                f"Ref-{order.number}",
                f"Wo-{order.number}",
            )
            rows.append(
                f"{order.from_step or ''}," * is_cell
                + ",".join(
                    self._spell(str(cell)) if k in (0, 6, 7) else str(cell) for k, cell in enumerate(cells)
                )
            )
        return "\n".join(rows) + "\n"

    def _moment(self, instant):
        return to_datetime(instant, self.world.zone).isoformat(" ", "seconds")

    def _write(self, name, text):
        save_at(self.world.plant_file.with_name(name), text, self._time.now)

    def _rest(self, seconds):
        for _ in range(seconds):
            self.daemon.look_at_files()
            yield SECOND

    def _publish(self, wrong=None):
        while self._exporting:
            yield SECOND
        self._exporting, text = True, self._export(wrong)
        if self._rng.random() < 0.4:
            ends = [k for k, character in enumerate(text) if character == "\n"]
            self._write("orders.csv", text[: self._rng.choice(ends) - 2 * (self._rng.random() < 0.7)])
            yield from self._rest(8)
        self._write("orders.csv", text)
        yield from self._rest(3)
        for order in self.orders.values():
            order.reported = self._rng.randint(order.reported, order.made)
        self._exporting = False

    def _open_order(self, condition=lambda order: True):
        found = [
            o
            for o in self.orders.values()
            if not (o.cancelled or o.by_command or o.finished) and condition(o)
        ]
        return self._rng.choice(found) if found else None

    def _reload(self):
        self.world.plant_file.write_text(self._works.text())
        while self.daemon.core is None:
            yield 10 * SECOND
        self.daemon.look_at_files(asked=True)

    def _command(self, give):
        """Waits for a daemon, as a person would."""
        while self.daemon.core is None:
            yield 10 * SECOND
        give(self.daemon.core, self._time.now)
        self.daemon.store()

    def _edit_cancel(self):
        if order := self._open_order():
            order.cancelled = True
        yield from self._publish()

    def _edit_more(self):
        if order := self._open_order():
            order.quantity += self._rng.randint(1, 9)
        yield from self._publish()

    def _edit_wrong_product(self):
        """For a while the export gives an order that has begun another product."""
        yield from self._publish(wrong=self._open_order(lambda order: order.made))
        yield 20 * MINUTE
        yield from self._publish()

    def _edit_spelling(self):
        self._spell = self._rng.choice([str, str.upper, str.lower, fold])
        yield from self._publish()

    def _edit_empty_export(self):
        if not self._exporting:
            self._write("orders.csv", self._export().partition("\n")[0] + "\n")
            yield from self._rest(4)
            yield from self._publish()

    def _edit_id_column(self):
        self._works.id_column = "Ref" if self._works.id_column == "Order" else "Order"
        yield from self._reload() if not self._editing else ()

    def _edit_unused_product(self):
        if self._works.unused and not self._editing:
            self._works.unused.pop(0)
            yield from self._reload()

    def _edit_typing_error(self):
        """Orders must flow, and a crash must not keep the line down."""
        if self._editing:
            return
        self._editing = True
        self.world.plant_file.write_text(self._works.text().replace("[[shifts]]", "[[shifts]", 1))
        order = self._new_order(2)
        yield from self._publish()
        if self.daemon.core is not None:
            self.daemon.crash()
        yield 30 * MINUTE
        known = any(
            part.order and self.order_named(part.order) is order for part in self.world.parts.values()
        )
        if not (known or order.cancelled):
            self.world.fail("a new order did not get past a typing error in the plant file")
        self._editing = False
        yield from self._reload()

    def _edit_buffer(self):
        buffered = [machine for machine in self._works.tables["machines"] if "buffer" in machine]
        if self._editing or not buffered:
            return
        self._editing, stage, places = True, self._rng.choice(buffered)["stage"], self._rng.randint(1, 6)
        for machine in buffered:
            machine["buffer"] = (
                max(places, machine["buffer"]) if machine["stage"] == stage else machine["buffer"]
            )
        yield from self._reload()
        yield from self._command(lambda core, now: core.refusal and line_commands.drain(core, _WHO, now))
        while self.daemon.core is None or self.daemon.core.refusal:
            yield 10 * MINUTE
        # A restart takes new buffers at once, and then nothing else ends the drain.
        yield from self._command(
            lambda core, now: core.site.record.draining and line_commands.resume(core, _WHO, now)
        )
        self._editing = False

    def _edit_maintenance_file(self):
        machine, start = (
            self._rng.randrange(len(self.world.floor.plcs)),
            self._time.now + self._rng.randint(2, 30) * HOUR,
        )
        start -= start % MINUTE
        end = start + self._rng.randint(10, 60) * MINUTE
        self._windows.append(f"m{machine + 1},{self._moment(start)},{self._moment(end)}\n")
        self._write("maintenance.csv", "".join(["Machine,Start,End\n", *self._windows]))
        yield from self._rest(3)
        self.world.bans.append((machine, start, end, self._time.now + 3 * MINUTE))

    def _edit_window(self):
        machine, start = (
            self._rng.randrange(len(self.world.floor.plcs)),
            self._rng.choice([0, 10 * MINUTE, DAY]),
        )
        span = FromNow(start), FromNow(start + self._rng.randint(5, 40) * MINUTE)

        def add(core, now):
            window = Maintenance((f"m{machine + 1}",), Basis.ZERO, 0, 0)
            dated = tuple(Moment(Basis.DATED, now + time.ticks) for time in span)
            with suppress(InputError):
                maintenance.apply(
                    core, maintenance.adding(core, window, dated if start else span, now), _WHO, now
                )
                self.world.bans.append((machine, now + span[0].ticks, now + span[1].ticks, now))

        yield from self._command(add)

    def _edit_slot(self):
        yield from self._ask_for_a_slot(self._rng.randrange(len(self.world.floor.plcs)))

    def _ask_for_a_slot(self, machine, crew=()):
        duration = self._rng.randint(5, 30) * MINUTE
        window = Maintenance((f"m{machine + 1}",), Basis.ZERO, 0, 0, duration=duration, needs=crew)
        span = FromNow(0), FromNow(self._rng.randint(1, 6) * HOUR)

        def ask(core, now):
            maintenance.apply(core, edit := maintenance.adding(core, window, span, now), _WHO, now)
            self.slots_asked.append((edit.entry.id, now, now + span[1].ticks))

        yield from self._command(ask)

    def _edit_rush_order(self):
        def place(core, now):
            order = self._new_order(self._rng.randint(1, 8))
            order.by_command, order.due = True, now + self._rng.randint(1, 4) * HOUR
            due = Moment(Basis.DATED, order.due)
            orders.place(
                core,
                Order(
                    order.product,
                    order.quantity,
                    f"rush-{order.number}",
                    due=due,
                    weight=5,
                    from_step=order.from_step,
                ),
                _WHO,
                now,
            )

        yield from self._command(place)

    def _edit_hold(self):
        yield from self._command(lambda core, now: line_commands.hold(core, _WHO, now))
        yield self._rng.randint(1, 20) * MINUTE
        yield from self._command(
            lambda core, now: core.site.record.held and line_commands.resume(core, _WHO, now)
        )
