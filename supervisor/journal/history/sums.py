"""What a summary takes of each shift. It is stored apart from the report, so that a year is read quickly."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from supervisor.journal.history.machines import USES, MachineFigures
from supervisor.journal.history.orders import OrderFigures
from supervisor.model.names import fold


class Sums(NamedTuple):
    orders: Sequence[OrderFigures]
    machines: Sequence[MachineFigures]
    """Before any reason has counted."""


def document(sums: Sums) -> Any:
    machines = [
        (
            one.name,
            {use: ticks for use, ticks in one.time.items() if ticks},
            one.ideal,
            one.produced,
            one.rejected,
            one.moves,
        )
        for one in sums.machines
    ]
    return {"orders": sums.orders, "machines": machines}


def sums_of(value: Any) -> Sums:
    unused = dict.fromkeys(USES, 0)
    machines = [MachineFigures(name, unused | time, *rest) for name, time, *rest in value["machines"]]
    return Sums(list(map(OrderFigures._make, value["orders"])), machines)


def summed(several: Sequence[Sums]) -> Sums:
    """Of shifts, or of sums of them, in their order."""
    orders = _orders(order for sums in several for order in sums.orders)
    alike: dict[str, list[MachineFigures]] = {}
    for sums in several:
        for machine in sums.machines:
            alike.setdefault(fold(machine.name), []).append(machine)
    return Sums(orders, list(map(_machine, alike.values())))


def _orders(orders: Iterable[OrderFigures]) -> list[OrderFigures]:
    """An order with an id counts once, as the last shift left it. A standing one is new in each."""
    latest: dict[str | int, OrderFigures] = {}
    for order in orders:
        key = fold(order.id) if order.id else len(latest)
        before = latest.get(key)
        latest[key] = order if before is None else _with_earlier(order, before)
    return list(latest.values())


def _with_earlier(order: OrderFigures, before: OrderFigures) -> OrderFigures:
    return order._replace(made=before.made + order.made, scrapped=before.scrapped + order.scrapped)


def _machine(alike: Sequence[MachineFigures]) -> MachineFigures:
    time = dict.fromkeys(USES, 0)
    ideal = produced = rejected = moves = 0
    for one in alike:
        for use, ticks in one.time.items():
            time[use] += ticks
        ideal += one.ideal
        produced += one.produced
        rejected += one.rejected
        moves += one.moves or 0
    last = alike[-1]
    return MachineFigures(last.name, time, ideal, produced, rejected, None if last.moves is None else moves)
