"""A shift lead holds an order, puts one first and pins one, and the floor shows whether that held."""

import pytest

from supervisor.control.commands import orders, steering
from supervisor.control.refusals import NotNowError
from supervisor.control.status import lateness
from supervisor.model.shop.calendar import Basis, Moment
from supervisor.model.shop.orders import Order
from supervisor.model.ticks import SECOND
from tests.control.bench import Bench, from_now

FLOW = """
timezone = "Europe/Paris"
failover = 1
machines = [
  { name = "saw 1", stage = "saw" }, { name = "saw 2", stage = "saw" },
  { name = "mill 1", stage = "mill" }, { name = "mill 2", stage = "mill" },
]
products = [{ name = "a", times = [1, 1, 0.6, 0.8] }, { name = "b", times = [0.6, 0.6, 0.4, 1.2] }]
"""
CELL = """
timezone = "Europe/Paris"
failover = 1
machines = [
  { name = "saw", buffer = 1 }, { name = "lathe", buffer = 1 },
  { name = "mill 1", stage = "mill", buffer = 0 }, { name = "mill 2", stage = "mill", buffer = 0 },
]
[[products]]
name = "a"
route = [{ at = "saw", time = 1 }, { at = "mill", time = 0.6 }, { at = "lathe", time = 0.2 }]
[[products]]
name = "b"
route = [{ at = "lathe", time = 0.6 }, { times = { "mill 1" = 0.4, "mill 2" = 1.2 } }]
"""
ORDERS = """
orders = [
  { id = "A", product = "a", quantity = 6, due = 4 },
  { id = "B", product = "b", quantity = 3 },
  { id = "C", product = "a", quantity = 2 },
]
"""
CRANE = """
timezone = "Europe/Paris"
failover = 1
machines = [
  { name = "saw", buffer = 0 }, { name = "lathe", buffer = 0 },
  { name = "mill 1", stage = "mill", buffer = 0 }, { name = "mill 2", stage = "mill", buffer = 0 },
  { name = "rack", store = 2 },
]
carriers = [{ name = "crane", serves = ["saw", "lathe", "mill 1", "mill 2", "rack"], move = 0.1 }]
""" + CELL[CELL.index("[[products]]") :]
LINES = {"flow": FLOW, "overtaking": "\novertaking = true" + FLOW, "cell": CELL, "crane": CRANE}
MILL_2 = 3
SOAK = pytest.mark.soak
on_every_line = pytest.mark.parametrize(
    "line",
    [
        pytest.param(text, id=name, marks=[] if name in ("flow", "cell") else [SOAK])
        for name, text in LINES.items()
    ],
)
with_and_without_the_planner = pytest.mark.parametrize(
    "planner_works", [True, pytest.param(False, marks=SOAK)]
)


class Lead(Bench):
    search_steps = 3

    def __init__(self, *arguments, **options):
        self.order_of = {}
        super().__init__(*arguments, **options)

    def serve(self):
        self.order_of |= {number: part.order for number, part in self.core.parts.waiting.items()}
        super().serve()

    def hold(self, order):
        return self.do(steering.apply, steering.holding(self.core, order, "ada"))

    def resume(self, order):
        return self.do(steering.apply, steering.resuming(self.core, order))

    def first(self, order):
        return self.do(steering.apply, steering.putting_first(self.core, order, self.now))

    def pin(self, order, machine):
        return self.do(steering.apply, steering.pinning(self.core, order, machine))

    def free(self, order):
        return self.do(steering.apply, steering.freeing(self.core, order))

    def _worked(self):
        return (op for op in self.floor.operations if op.machine <= MILL_2)

    def entered(self):
        """The orders of the parts, as the PLCs first started them."""
        return "".join(self.order_of[job] for job in dict.fromkeys(op.job for op in self._worked()))

    def mills(self, order):
        mine = (op for op in self._worked() if self.order_of[op.job] == order)
        return [op.machine for op in mine if op.machine in (2, 3)]


def running(folder, text, planner_works=True):
    bench = Lead(folder, text)
    bench.until(lambda _: len(bench.entered()) >= 2)
    bench.planner_works = planner_works
    bench.run(0.1)
    return bench


@on_every_line
def test_a_held_order_stays_out_through_a_reload_and_a_restart(tmp_path, line):
    bench = running(tmp_path, ORDERS + line)
    begun = bench.entered().count("A")
    assert bench.hold("a") == f"order A is held; {begun} on the line will be finished"
    assert bench.hold("A") == "order A is held already, by ada"
    assert "A" not in [order.id for order in bench.core.replanner.plan.orders]
    bench.reload(ORDERS.replace("quantity = 6", "quantity = 7") + line)
    bench.restart()
    bench.finish()
    assert (bench.entered().count("A"), bench.core.demand.account("A").state) == (begun, "held")
    assert bench.resume("A") == "order A is resumed"
    bench.finish()
    assert (bench.entered().count("A"), bench.core.demand.account("A").state) == (7, "done")


def test_a_hold_withdraws_a_command_that_has_not_started(tmp_path):
    bench = Lead(tmp_path, 'orders = [{ id = "A", product = "a", quantity = 1 }]' + CELL)
    saw = bench.floor.plcs[0]
    write = saw.write
    saw.write = lambda values: write({**values, "command": 0} if "command" in values else values)
    bench.until(lambda _: bench.core.machines[0].claimed)
    bench.hold("A")
    saw.write = write
    bench.until(lambda _: bench.core.finished, 20)
    assert bench.entered() == ""


@on_every_line
@with_and_without_the_planner
def test_a_later_first_goes_ahead_of_an_earlier_and_both_ahead_of_what_is_due(tmp_path, line, planner_works):
    bench = running(tmp_path, ORDERS + line, planner_works)
    before = bench.entered()
    bench.first("B")
    bench.first("C")
    bench.restart()
    bench.finish()
    left = {order: count - before.count(order) for order, count in {"C": 2, "B": 3, "A": 6}.items()}
    assert bench.entered() == before + "".join(order * count for order, count in left.items())
    assert bench.core.demand.account("C").steering.first == 0


def test_a_first_holds_when_its_machine_is_slower_than_planned(tmp_path):
    bench = running(tmp_path, ORDERS.replace("quantity = 3", "quantity = 8") + CELL)
    bench.floor.plcs[0].slowness, before = 2.5, bench.entered()
    bench.first("C")
    bench.run(9)
    assert bench.entered().removeprefix(before)[:2] == "CC"


def test_a_first_that_is_not_released_keeps_nothing_out_until_it_is(tmp_path):
    bench = running(tmp_path, ORDERS.replace("quantity = 2", "quantity = 2, release = 1.5") + FLOW)
    assert "that counts from its release" in bench.first("C")
    bench.finish()
    assert bench.entered().startswith("AAAACC")


@on_every_line
@with_and_without_the_planner
def test_a_pinned_order_takes_the_slow_machine(tmp_path, line, planner_works):
    bench = running(tmp_path, ORDERS + line, planner_works)
    bench.pin("B", 2)
    assert bench.pin("B", MILL_2) == "order B is pinned to mill 2"
    assert bench.core.demand.account("B").steering.pins == ("mill 2",)
    bench.run(0.2)
    bench.restart()
    bench.finish()
    assert bench.mills("B") == [MILL_2] * 3
    assert not [sentence for sentence in bench.told if "fault of ours" in sentence]


@on_every_line
@pytest.mark.parametrize("obstacle", ["failed", "closed", "freed"])
def test_a_pin_gives_way(tmp_path, line, obstacle):
    bench = Lead(tmp_path, 'orders = [{ id = "B", product = "b", quantity = 2 }]' + line)
    bench.pin("B", MILL_2)
    if obstacle == "failed":
        bench.cut.add(MILL_2)
    elif obstacle == "closed":
        bench.add_window("mill 2", from_now(0, 90 * 86400))
    else:
        assert bench.free("B") == "order B is no longer pinned to mill 2"
    bench.until(lambda status: status.parts_done == 2)
    assert bench.mills("B") == [2, 2]


def test_what_cannot_be_steered_says_why(tmp_path):
    export = "Order,Product,Qty,Status\nA,a,1,On hold\nB,b,1,Confirmed\n"
    bench = Lead(tmp_path, 'orders_file = "orders.csv"' + CELL, orders=export)
    with pytest.raises(NotNowError, match="A is on hold in the plant's files; change its status there"):
        bench.resume("A")
    with pytest.raises(NotNowError, match=r"cannot take saw, .* pin it to one of mill 1, mill 2"):
        bench.pin("B", 0)
    bench.finish()
    with pytest.raises(NotNowError, match="order B is done, so it cannot be put first"):
        bench.first("B")


def upcoming(bench, seconds):
    """For each machine, the parts that it is planned to start within this time."""
    plan = bench.core.replanner.plan
    since, schedule = bench.now - plan.zero, plan.schedule
    soon = (
        [one for one in queue if since < schedule.start_of[one] < since + seconds * SECOND]
        for queue in plan.queues[:4]
    )
    return [[plan.visit(one).part for one in queue] for queue in soon]


def rush(bench):
    bench.do(orders.place, Order("a", 2, "R", due=Moment(Basis.DATED, bench.now), weight=100))


@on_every_line
@with_and_without_the_planner
@pytest.mark.parametrize("frozen", [pytest.param(0, marks=SOAK), 2.5])
def test_a_rush_order_goes_behind_what_is_frozen(tmp_path, line, planner_works, frozen):
    text = f"frozen = {frozen}" + ORDERS.replace("quantity = 6, due = 4", "quantity = 10") + line
    bench = running(tmp_path, text, planner_works)
    promised, started = upcoming(bench, 2.2), [len(bench.spans(machine)) for machine in range(4)]
    rush(bench)
    bench.restart()
    bench.finish()
    taken = [[job for job, *_ in bench.spans(m)][started[m] :][: len(promised[m])] for m in range(4)]
    assert (taken == promised) == bool(frozen)
    assert not bench.entered().endswith("R")


def test_a_person_overrules_what_is_frozen(tmp_path):
    bench = running(tmp_path, "frozen = 60" + ORDERS + FLOW)
    bench.first("C")
    bench.finish()
    assert bench.entered().startswith("AACC")


def test_new_orders_on_an_idle_line_are_planned_before_they_freeze(tmp_path):
    bench = Lead(tmp_path, "frozen = 60" + FLOW)
    bench.run(0.5)
    bench.reload("frozen = 60" + ORDERS.replace(", due = 4", "").replace("= 3 }", "= 2, due = 2.4 }") + FLOW)
    bench.finish()
    assert bench.entered().startswith("BB")


def largest_cause(bench, order):
    """It also checks that the causes add up."""
    plan = bench.core.replanner.plan
    causes, end = lateness.causes(plan, order), next(one.end for one in plan.orders if one.id == order)
    assert sum(time for _, time in causes) == end - plan.problem.under_way.now
    cause, _ = causes[0]
    return cause.kind, cause.machine, cause.part and cause.part.order, cause.resource


ONE_OF_EACH = (
    'orders = [{ id = "A", product = "a", quantity = 1 }, { id = "B", product = "b", quantity = 1 }]'
)
SLOW_CRANE = CRANE.replace("move = 0.1", "move = 3")
ONE_SHORT = CELL.replace('"saw", time = 1', '"saw", time = 1, needs = "operator"') + (
    '[[resources]]\nname = "operator"\ncount = 1\n[[maintenance]]\nmachine = "operator"\nstart = 0\nend = 9'
)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ONE_OF_EACH + CELL, ("work", "saw", None, None)),
        (ONE_OF_EACH + SLOW_CRANE, ("carrier", "crane", None, None)),
        (ONE_OF_EACH + ONE_SHORT, ("resource", "saw", None, "operator")),
        (ONE_OF_EACH.replace("1 }, {", "1, release = 9 }, {") + FLOW, ("release", None, "A", None)),
        (
            ONE_OF_EACH + FLOW + '[[maintenance]]\nmachine = "mill"\nstart = 1.2\nend = 9',
            ("window", "mill 1", None, None),
        ),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else "",
)
def test_what_holds_an_order_back(tmp_path, text, cause):
    assert largest_cause(Lead(tmp_path, text), "A") == cause


@on_every_line
def test_an_order_behind_a_first_names_that(tmp_path, line):
    bench = Lead(tmp_path, ONE_OF_EACH.replace('"a", quantity = 1', '"a", quantity = 9') + line)
    bench.first("A")
    kind, _, order, _ = largest_cause(bench, "B")
    assert (kind, order) == ("order", "A")
