"""The nodes under Objects/Line, kept in step with the board."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

import structlog
from asyncua import ua
from asyncua.ua.object_ids import ObjectIds as Standard
from asyncua.ua.status_codes import StatusCodes

from supervisor.model.snapshot import Status
from supervisor.monitoring.board import Board
from supervisor.monitoring.feed import ShownPlan
from supervisor.monitoring.opcua.methods import METHODS
from supervisor.monitoring.opcua.space import Space
from supervisor.monitoring.opcua.variables import (
    LINE,
    LINE_PLAN,
    MACHINE,
    MACHINE_PLAN,
    STALE,
    LinePlan,
    MachineNow,
    MachinePlan,
    Variable,
)

MACHINES = "Line.Machines"
_OF_THE_LINE: tuple[Variable[Any], ...] = (*LINE, *LINE_PLAN)
_OF_A_MACHINE: tuple[Variable[Any], ...] = (*MACHINE, *MACHINE_PLAN)

log = structlog.get_logger()
Source = TypeVar("Source")


class _Value(NamedTuple):
    variable: Variable[Any]
    content: Any


class LineNodes:
    def __init__(self, space: Space) -> None:
        self._space = space
        self._names: list[str] = []
        self._machines: dict[str, str] = {}
        """Each one that has ever had nodes, and their path."""
        self._plan: ShownPlan | None = None
        self._plan_values: dict[str, _Value] = {}
        self._shown: dict[str, tuple[Any, int]] = {}

        space.add_type("MachineType", Standard.BaseObjectType, "A machine of the line, as its PLC reports it")
        for variable in _OF_A_MACHINE:
            space.declare(space.add_variable("MachineType", variable))
        space.add_type("LineType", Standard.BaseObjectType, "Stages of machines, and their plan")
        for path in self._add_line_members("LineType"):
            space.declare(path)
        space.add_object(Standard.ObjectsFolder, "Line", "LineType", "The production line", events=True)
        self._add_line_members("Line")
        space.link(Standard.Server, Standard.HasNotifier, "Line")

    def path_of(self, machine: str | None) -> str:
        return self._machines.get(machine or "", "Line")

    async def show(self, board: Board) -> None:
        """Writes only what has changed."""
        status, stale = board.status, board.stale
        if status is None:
            for variable in _OF_THE_LINE:
                waiting = StatusCodes.BadWaitingForInitialData
                await self._write(f"Line.{variable.name}", _Value(variable, None), waiting)
        else:
            await self._follow_machines([machine.name for machine in status.machines])
            if board.plan is not self._plan:
                self._plan, self._plan_values = board.plan, dict(self._planned(status, board.plan))
            quality = StatusCodes.UncertainLastUsableValue if stale else StatusCodes.Good
            # The plan goes first, so that whoever sees PlanRevision rise finds it there.
            for path, value in (*self._plan_values.items(), *self._current(status)):
                await self._write(path, value, quality)
        await self._write(f"Line.{STALE.name}", _Value(STALE, stale), StatusCodes.Good)

    def _add_line_members(self, parent: str) -> list[str]:
        space = self._space
        return [
            *(space.add_variable(parent, variable) for variable in (*_OF_THE_LINE, STALE)),
            space.add_object(parent, "Machines", Standard.FolderType, "The machines, in line order"),
            *(space.add_method(parent, m.name, m.description, *m.arguments()) for m in METHODS),
        ]

    async def _follow_machines(self, names: list[str]) -> None:
        """A removed machine keeps hidden nodes: subscribers are told, and go on if it returns."""
        if names == self._names:
            return
        for name in (set(self._names) - set(names)) & self._machines.keys():
            for variable in _OF_A_MACHINE:
                path = f"{self._machines[name]}.{variable.name}"
                await self._write(path, _Value(variable, None), StatusCodes.BadNodeIdUnknown)
        for name in names:
            if name not in self._machines:
                self._add_machine(name)
        self._space.organize(MACHINES, [self._machines[name] for name in names if name in self._machines])
        self._names, self._plan = names, None

    def _add_machine(self, name: str) -> None:
        path = f"{MACHINES}.{name}"
        if path in self._space or any(f"{path}.{variable.name}" in self._space for variable in _OF_A_MACHINE):
            log.warning(
                "a machine is left out of OPC UA: its node ids are another's; rename it", machine=name
            )
            return
        self._machines[name] = self._space.add_object(MACHINES, name, "MachineType", f"The machine {name}")
        for variable in _OF_A_MACHINE:
            self._space.add_variable(path, variable)

    def _planned(self, status: Status, plan: ShownPlan) -> Iterator[tuple[str, _Value]]:
        yield from _values("Line", LINE_PLAN, LinePlan(status, plan))
        for position, name in enumerate(plan.machines):
            if name in self._names and name in self._machines:
                yield from _values(self._machines[name], MACHINE_PLAN, MachinePlan(status, plan, position))

    def _current(self, status: Status) -> Iterator[tuple[str, _Value]]:
        for machine in status.machines:
            if machine.name in self._machines:
                yield from _values(self._machines[machine.name], MACHINE, MachineNow(status, machine))
        yield from _values("Line", LINE, status)

    async def _write(self, path: str, value: _Value, quality: int) -> None:
        shown, self._shown[path] = self._shown.get(path), (value.content, quality)
        if shown != self._shown[path]:
            variant = (
                ua.Variant() if value.content is None else ua.Variant(value.content, value.variable.type)
            )
            await self._space.write(path, variant, quality)


def _values(
    parent: str, variables: Iterable[Variable[Source]], source: Source
) -> Iterator[tuple[str, _Value]]:
    return ((f"{parent}.{variable.name}", _Value(variable, variable.value(source))) for variable in variables)
