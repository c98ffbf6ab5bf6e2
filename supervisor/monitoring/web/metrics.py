"""The line as Prometheus metrics."""

from collections import Counter
from collections.abc import Iterator
from heapq import nlargest
from typing import get_args

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from supervisor.model.alarms import AlarmKind
from supervisor.model.snapshot import LineState, MachineState, MachineStatus, Status
from supervisor.model.ticks import SECOND
from supervisor.monitoring.board import Board
from supervisor.monitoring.feed import ShownPlan

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_LATE_ORDERS = 50
"""Each order's id makes a series of its own, so only the latest have one."""
_TOTALS = {
    "operations": ("operations", "Operations finished"),
    "moves": ("moves", "Moves that carriers have made"),
    "parts": ("parts_finished", "Parts finished"),
    "scrapped": ("parts_scrapped", "Pieces scrapped"),
    "rejects": ("rejects", "Pieces that a machine or a person rejected"),
    "doubts": ("doubts", "Operations that fell in doubt"),
    "faults": ("faults", "Faults that machines reported"),
    "link_losses": ("link_losses", "Links lost"),
    "replans": ("replans", "Replans"),
}


def exposition(board: Board) -> bytes:
    return generate_latest(_LineCollector(board))


class _LineCollector(Collector):
    def __init__(self, board: Board) -> None:
        self._board = board

    def collect(self) -> Iterator[Metric]:
        board = self._board
        yield GaugeMetricFamily("fms_up", "1 while the control loop keeps reporting", not board.stale)
        yield GaugeMetricFamily("fms_status_age_seconds", "Time since it last reported", board.age_s)
        if board.status:
            yield from _line(board.status)
            yield from _machines(board.status)
            yield from _lots(board.status)
            yield from _resources(board.status)
            yield from _stages(board.status)
            yield from _orders(board.plan)
            yield _slots(board.status, board.plan)


def _line(status: Status) -> Iterator[Metric]:
    info = GaugeMetricFamily("fms_line_info", "The line's name", labels=["line", "simulated"])
    info.add_metric([status.line, str(status.simulated).lower()], 1)
    states = GaugeMetricFamily("fms_line_state", "1 for the line's state", labels=["state"])
    for state in get_args(LineState):
        states.add_metric([state], state == status.state)
    alarms = GaugeMetricFamily("fms_alarms", "Alarms that stand", labels=["kind"])
    for kind in get_args(AlarmKind):
        alarms.add_metric([kind], sum(alarm.kind == kind for alarm in status.alarms))
    yield from (info, states, alarms)
    for name, meaning, value in (
        ("held", "1 while the line is held", status.held),
        ("draining", "1 while no new part may enter", status.draining),
        ("plan_revision", "The number of the plan in force", status.plan_revision),
        ("parts_done", "Parts of this plan that are finished", status.parts_done),
        ("parts_planned", "Parts in this plan, finished or not", status.parts_total),
        ("parts_past_shift_end", "Parts planned to end after the shift", status.parts_past_shift_end),
        ("parts_in_doubt", "Parts that wait for fms resolve", len(status.in_doubt)),
    ):
        yield GaugeMetricFamily(f"fms_{name}", meaning, value)
    finish = None if status.makespan is None or status.zero is None else status.zero + status.makespan
    for name, meaning, ticks in (
        ("makespan", "The plan's end, from time zero", status.makespan),
        ("lower_bound", "No plan that is at most as tardy ends sooner", status.lower_bound),
        ("tardiness", "The sum of weight times lateness", status.tardiness),
        ("expected_finish_timestamp", "The plan's end, in Unix time", finish),
    ):
        if ticks is not None:
            yield GaugeMetricFamily(f"fms_{name}_seconds", meaning, ticks / SECOND)
    for key, (name, meaning) in _TOTALS.items():
        yield CounterMetricFamily(
            f"fms_{name}", f"{meaning} since the daemon started", status.totals.get(key, 0)
        )


def _machines(status: Status) -> Iterator[Metric]:
    states = GaugeMetricFamily("fms_machine_state", "1 for each machine's state", labels=["machine", "state"])
    links = GaugeMetricFamily("fms_machine_link_up", "1 while its PLC answers", labels=["machine"])
    faults = GaugeMetricFamily("fms_machine_fault_code", "The PLC's fault number", labels=["machine"])
    info = GaugeMetricFamily("fms_machine_info", "Always 1", labels=["machine", "stage", "protocol"])
    out = GaugeMetricFamily("fms_machine_failed_over", "1 while the plan does without it", labels=["machine"])
    for machine in status.machines:
        info.add_metric([machine.name, _stage(machine), machine.protocol], 1)
        out.add_metric([machine.name], machine.failed_over)
        for state in get_args(MachineState):
            states.add_metric([machine.name, state], state == machine.state)
        links.add_metric([machine.name], machine.link == "up")
        faults.add_metric([machine.name], machine.fault_code)
    yield from (info, states, links, faults, out)


def _lots(status: Status) -> Iterator[Metric]:
    for name, meaning in (("pieces", "Pieces"), ("good", "Good pieces so far"), ("scrap", "Scrap so far")):
        gauge = GaugeMetricFamily(f"fms_machine_lot_{name}", f"{meaning} in its lot", labels=["machine"])
        for machine in status.machines:
            gauge.add_metric([machine.name], getattr(machine.progress, name, 0))
        yield gauge


def _resources(status: Status) -> Iterator[Metric]:
    count, present, in_use = (
        GaugeMetricFamily(f"fms_resource_{name}", meaning, labels=["resource"])
        for name, meaning in (
            ("count", "The most that there are"),
            ("present", "Not away"),
            ("in_use", "Taken"),
        )
    )
    for resource in status.resources:
        count.add_metric([resource.name], resource.count)
        present.add_metric([resource.name], resource.present)
        in_use.add_metric([resource.name], len(resource.holders))
    yield from (count, present, in_use)


def _stages(status: Status) -> Iterator[Metric]:
    counts = Counter((_stage(machine), machine.state) for machine in status.machines)
    stages = GaugeMetricFamily(
        "fms_stage_machines", "A stage's machines in each state", labels=["stage", "state"]
    )
    for stage in dict.fromkeys(stage for stage, _ in counts):
        for state in get_args(MachineState):
            stages.add_metric([stage, state], counts[stage, state])
    yield stages


def _stage(machine: MachineStatus) -> str:
    return machine.stage_name or machine.name


def _orders(plan: ShownPlan) -> Iterator[Metric]:
    late = [order for order in plan.orders if order.late]
    yield GaugeMetricFamily("fms_orders_planned", "Orders in this plan, finished or not", len(plan.orders))
    yield GaugeMetricFamily("fms_orders_late", "Those that end after their due time", len(late))
    lateness = GaugeMetricFamily(
        "fms_order_late_seconds", "By how much an order is late", labels=["order", "product"]
    )
    # Standing orders for one product have the same labels, and the latest stands for them.
    worst = reversed(nlargest(_LATE_ORDERS, late, key=lambda order: order.late))
    for labels, ticks in {(order.id or "", order.product): order.late for order in worst}.items():
        lateness.add_metric(labels, ticks / SECOND)
    yield lateness


def _slots(status: Status, plan: ShownPlan) -> Metric:
    meaning = "When a machine's open or next maintenance slot starts, in Unix time"
    starts = GaugeMetricFamily("fms_machine_slot_timestamp_seconds", meaning, labels=["machine"])
    ahead = sorted((slot for slot in plan.timetable.slots if slot.end > (status.now or 0)), reverse=True)
    for machine, start in {slot.machine: slot.start for slot in ahead}.items():
        starts.add_metric([plan.machines[machine]], (plan.zero + start) / SECOND)
    return starts
