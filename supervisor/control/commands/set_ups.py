"""What people say of a machine's set-up."""

from supervisor.control.commands.line import recorded
from supervisor.control.core import Core
from supervisor.control.dispatch import set_ups
from supervisor.control.dispatch.operations import Prepared
from supervisor.control.refusals import NotNowError
from supervisor.model.names import fold
from supervisor.model.ticks import Instant


def confirm_set_up(core: Core, position: int, product: str | None, by: str, now: Instant) -> str:
    """`product` is the one that its sender saw. With it, a repeat changes nothing."""
    machine, view = core.machines[position], core.dispatcher.view
    name, task = machine.name, machine.set_up
    set_up_for = [fold(one or "") for one in machine.record.setups]
    if task is None and product is not None and set_up_for == [fold(product)]:
        return f"{name} is set up for {product} already, and nothing is changed"
    if task is None:
        raise NotNowError(f"{name} has no set-up to confirm; `fms status` shows what it waits for")
    if product is not None and fold(product) != fold(task.product):
        raise NotNowError(
            f"{name} is to be set up for {task.product}, and not for {product}; nothing is changed, so look "
            "at its task again, or say what it is set up for with `fms setup`"
        )
    set_ups.end(view, position, task.product, task.order_step)
    core.dispatcher.happenings.append(Prepared())
    core.follow_up(now)
    return recorded(core, by, now, f"{name} is set up for {task.product} ({task.job})")


def set_up(core: Core, position: int, product: str, by: str, now: Instant) -> str:
    """A person says what a machine is set up for, which decides its next changeover. That ends its task."""
    machine, task = core.machines[position], core.machines[position].set_up
    if task and fold(task.product) == fold(product):
        return confirm_set_up(core, position, product, by, now)
    if machine.record.setups == (product,) and not task:
        return f"{machine.name} is set up for {product} already"
    if work := core.dispatcher.view.claimed_work(position):
        raise NotNowError(
            f"{machine.name} has {work.part.describe()}, and nothing is changed; say it again once that has "
            "ended or is scrapped"
        )
    set_ups.end(core.dispatcher.view, position, product, None)
    core.replanner.changed(now)
    return recorded(core, by, now, f"{machine.name} is set up for {product}")
