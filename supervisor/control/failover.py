"""Finds the machines that the plan should do without."""

from collections.abc import Sequence

from supervisor.control.dispatch.state.machine import LiveMachine
from supervisor.control.replanning.choices.detours import is_avoidable
from supervisor.control.site import Site
from supervisor.model.ticks import Instant


def failed_machines(site: Site, machines: Sequence[LiveMachine], now: Instant) -> frozenset[int]:
    """The machines that have been out for longer than `failover`, and that parts can avoid."""
    patience = site.real(site.plant.failover)
    return frozenset(
        position
        for position, machine in enumerate(machines)
        if machine.out_since is not None
        and now - machine.out_since > patience
        and is_avoidable(site.line, position)
    )


def tell_changes(site: Site, before: frozenset[int], after: frozenset[int]) -> None:
    for position in sorted(before ^ after):
        name = site.line.machines[position].name
        if position in after:
            site.outbox.tell(f"{name} is out, so the plan does without it where it can", "warning")
        else:
            site.outbox.tell(f"{name} is back in the plan")
