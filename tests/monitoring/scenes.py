"""Snapshots of a line at a chosen moment, as a daemon would publish them."""

from dataclasses import replace

from supervisor.model.plans.plan import OrderEnd
from supervisor.model.plans.problem import Choices, Problem
from supervisor.model.plans.schedule import Slot
from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.shop.orders import Order, Part, parts_for
from supervisor.model.shop.windows import Window, next_window
from supervisor.model.snapshot import MachineStatus, Progress, Snapshot, Status
from supervisor.model.ticks import DAY, HOUR, SECOND
from supervisor.net.timed.timing import schedule
from supervisor.planning.flow import StagePlan
from tests.cells import cell_of
from tests.lines import from_stages

AWKWARD = '<b>&"é'
ZERO = 20_000 * DAY + 6 * HOUR
"""06:00 UTC on 4 October 2024."""


class Scene:
    """Times are in seconds."""

    def __init__(self, times, windows, *, quantity=1, names=("engraving", "assembly", "packaging")):
        products = tuple(
            Product(name, k + 1, tuple(time * SECOND for time in row))
            for k, (name, row) in enumerate(times.items())
        )
        self.line = Line(tuple(map(Machine, names)), products)
        self.windows = tuple(tuple(Window(a * SECOND, b * SECOND) for a, b in row) for row in windows)
        parts = parts_for(Order(name, 1) for _ in range(quantity) for name in times)
        self.timetable = schedule(Problem(self.line, parts, self.windows), parts)

    def at(self, seconds, **changes):
        now, table = round(seconds * SECOND), self.timetable
        machines = tuple(self._machine(j, now) for j in range(len(self.line.machines)))
        status = Status(
            "enim",
            "running" if now < table.makespan else "finished",
            SECOND,
            machines,
            plan_revision=1,
            makespan=table.makespan,
            lower_bound=table.makespan,
            parts_done=machines[-1].finished,
            parts_total=len(table.parts),
            now=now,
            zero=ZERO,
        )
        made = tuple((part, len(machines) - 1) for part in table.parts[: status.parts_done])
        status = replace(status, optimal=True, totals={"parts": len(made)})
        return Snapshot(replace(status, **changes), table, self.windows, lately_made=made, plan_zero=ZERO)

    def _machine(self, j, now):
        table, window = self.timetable, next_window(self.windows[j], now)
        started = sum(row[j] <= now for row in table.starts)
        finished = sum(row[j] <= now for row in table.ends)
        job = table.parts[finished].id if started > finished else None
        coming = table.parts[started].id if started < len(table.parts) else None
        return MachineStatus(
            self.line.machines[j].name,
            "running" if job else "maintenance" if window and window.start <= now else "idle",
            job,
            f"{coming} is not here yet" if coming and not job else None,
            "up",
            coming,
            window,
            started=started,
            finished=finished,
            stage=j,
        )


def enim(red="red"):
    """In its best order: the parts finish at 16, 18 and 21."""
    return Scene({"blue": (2, 3, 3), "green": (4, 4, 2), red: (3, 2, 3)}, [[(2, 7)], [(0, 6)], [(10, 13)]])


def long_shift(parts, machines=5):
    times = {f"p{k}": [20 + (7 * k + 13 * j) % 40 for j in range(machines)] for k in range(5)}
    windows = [[(900 + 400 * j, 1100 + 400 * j)] for j in range(machines)]
    return Scene(times, windows, quantity=parts // 5, names=[f"m{j + 1}" for j in range(machines)])


def two_presses():
    """Each makes one lid, and the second is late. Paint has a slot before them."""

    def stage(machines, starts, ends):
        return StagePlan([0, 1], machines, *([time * SECOND for time in row] for row in (starts, ends)))

    parts = (Part("lid-1", 1, "lid"), Part("lid-2", 2, "lid", AWKWARD))
    stages = (stage([0, 1], [0, 1], [4, 5]), stage([2, 2], [4, 6], [6, 8]))
    orders = (OrderEnd(None, "lid", 6 * SECOND, None, 1), OrderEnd(AWKWARD, "lid", 8 * SECOND, 5 * SECOND, 2))
    machines = tuple(
        MachineStatus(name, "idle", None, None, "up", stage=stage, stage_name=name.split()[0])
        for name, stage in (("press 1", 0), ("press 2", 0), ("paint", 1))
    )
    status = Status("lids", "draining", SECOND, machines, 1, 8 * SECOND, tardiness=6 * SECOND, draining=True)
    plan = from_stages(parts, stages, (Slot(2, SECOND, 3 * SECOND),))
    return Snapshot(replace(status, now=0, zero=ZERO), plan, ((), (), ()), orders, plan_zero=ZERO)


def a_cell():
    """A housing comes to the mill twice, and a pin that came in at its second step never does."""
    problem = cell_of(
        {"mill": None, "wash": None},
        {
            "housing": [("mill", 2 * SECOND), ("wash", SECOND), ("mill", 3 * SECOND)],
            "pin": [("mill", SECOND), ("wash", SECOND)],
        },
    )
    housing, pin = problem.parts
    plan = schedule(problem, (housing, pin._replace(skipped=1)), Choices(order=[0, 3, 1, 2]))
    mill = MachineStatus(
        "mill", "running", "housing-1", None, "up", step=3, step_name="step 3", progress=Progress(1)
    )
    status = Status("cell", "running", SECOND, (mill, MachineStatus("wash", "idle", None, None, "up")), now=0)
    return Snapshot(status, plan, ((), ()), plan_zero=ZERO, products=problem.line.products)


def with_machine(snapshot, position, **changes):
    machines = list(snapshot.status.machines)
    machines[position] = replace(machines[position], **changes)
    return replace(snapshot, status=replace(snapshot.status, machines=tuple(machines)))
