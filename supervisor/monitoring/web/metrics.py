"""The line as Prometheus metrics."""

from collections.abc import Iterator
from typing import get_args

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from supervisor.model.snapshot import AlarmKind, LineState, MachineState, Status
from supervisor.model.ticks import SECOND
from supervisor.monitoring.board import Board

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_TOTALS = {
    "operations": ("operations", "Operations finished"),
    "parts": ("parts_finished", "Parts finished"),
    "scrapped": ("parts_scrapped", "Parts scrapped"),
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
        ("lower_bound", "No plan ends sooner than this", status.lower_bound),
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
    for machine in status.machines:
        for state in get_args(MachineState):
            states.add_metric([machine.name, state], state == machine.state)
        links.add_metric([machine.name], machine.link == "up")
        faults.add_metric([machine.name], machine.fault_code)
    yield from (states, links, faults)
