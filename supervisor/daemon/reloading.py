"""Puts the newest plant in force that a running line can take."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from supervisor.control.core import Core
from supervisor.control.opening import require_fit
from supervisor.control.records import Stored
from supervisor.control.refusals import MustWaitError, require_room
from supervisor.daemon.intake import Intake, Offer
from supervisor.model.errors import InputError
from supervisor.model.ticks import Instant

Slow: TypeAlias = Callable[[], Any]
"""Work for beside the control loop. Its result is sent back in, and its InputError thrown in."""


class Choice(NamedTuple):
    offer: Offer | None
    """It must be put in force at once, before the line moves on."""
    needs_new_core: bool
    faults: list[str]


def choose(
    core: Core, intake: Intake, clock: Callable[[], Instant], now_s: float, *, only_waiting: bool = False
) -> Generator[Slow, Any, Choice]:
    offers: Iterator[Offer | InputError] = intake.offers(now_s, only_waiting=only_waiting)
    faults: list[str] = []
    waiting = None
    while (offer := (yield partial(next, offers, None))) is not None:
        if isinstance(offer, InputError):
            faults += offer.faults
            continue
        try:
            plant = offer.plant
            core.can_reload(plant)
            yield partial(require_room, plant, *core.needs_room(plant, clock()))
            same = core.can_reload(plant)
        except InputError as error:
            faults += error.faults
            if isinstance(error, MustWaitError):
                waiting = waiting or offer.file
        else:
            intake.waiting = waiting
            return Choice(offer, not same, list(dict.fromkeys([*faults, *offer.faults])))
    intake.waiting = waiting
    return Choice(None, False, list(dict.fromkeys(faults)))


def has_waited_enough(core: Core, intake: Intake) -> bool:
    if intake.waiting is None:
        return False
    try:
        core.can_reload(replace(intake.waiting.plant, orders=()))
    except InputError:
        return False
    return True


def take(core: Core, intake: Intake, choice: Choice, was_waiting: bool, now: Instant) -> None:
    """A drain that has let a change in is over."""
    if choice.offer is not None:
        if intake.in_force is None or intake.in_force.file.text != choice.offer.file.text:
            for doubt in choice.offer.file.plant.doubts:
                core.outbox.tell(doubt, "warning")
            if was_waiting and core.site.record.draining:
                core.site.save_record(replace(core.site.record, draining=False))
                core.outbox.tell("the change that waited is in force, so new parts enter again")
        for doubt in choice.offer.plant.doubts:
            if doubt not in core.site.plant.doubts:
                core.outbox.tell(doubt, "warning")
        intake.in_force = choice.offer
        if choice.needs_new_core:
            core.stop(now)
        else:
            core.reload(choice.offer.plant, now)
    core.refuse(choice.faults)


def first_offer(intake: Intake, stored: Stored, now: Instant, now_s: float) -> Choice:
    """For a start. A daemon that has run before starts on what it last accepted, if it must."""
    faults: list[str] = []
    for offer in intake.offers(now_s):
        try:
            if isinstance(offer, InputError):
                raise offer
            require_fit(offer.plant, stored, now)
        except InputError as error:
            faults += error.faults
            if isinstance(error, MustWaitError) and isinstance(offer, Offer):
                intake.waiting = intake.waiting or offer.file
        else:
            intake.in_force = offer
            return Choice(offer, True, list(dict.fromkeys([*faults, *offer.faults])))
    return Choice(None, False, list(dict.fromkeys(faults)))
