"""A set-up by people is a task of its own. It takes the machine and a setter until it is confirmed."""

from dataclasses import replace

from supervisor.control.dispatch.state.view import LineView
from supervisor.control.records import OpenSetUp
from supervisor.model.plans.work import Work
from supervisor.model.shop.orders import OrderStep
from supervisor.model.shop.windows import end_of_work
from supervisor.model.ticks import Instant, Ticks


def begin(view: LineView, machine: int, work: Work, length: Ticks, now: Instant) -> None:
    live, parts, outbox, part = view.machines[machine], view.parts, view.site.outbox, work.part
    if not parts.stays_for(machine, work):
        parts.push_off(machine)
    parts.marking.take_tools(~machine, parts.marking.table.set_up(machine).takes)
    due = end_of_work(view.maintenance.windows(machine, now, now + length), now, length)
    task = OpenSetUp(part.id, part.product, part.order_step(work.nth), now, due)
    live.record = replace(live.record, set_up=task)
    live.save(outbox)
    live.set_up_saved_by, outbox.urgent = outbox.serial, True


def end(view: LineView, machine: int, product: str, order_step: OrderStep | None) -> None:
    """The machine is set up for this, whatever it was to be set up for."""
    live, marking = view.machines[machine], view.parts.marking
    marking.lift(~machine)
    live.record = replace(
        live.record, set_up=None, setups=(product,), last_step=order_step, prepared=order_step is not None
    )
    live.set_up_saved_by = None
    live.save(view.site.outbox)
