"""Puts the newest plant in force that a running line can take."""

from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from supervisor.control.core import Core
from supervisor.control.opening import require_fit, require_places
from supervisor.control.records import Stored
from supervisor.control.refusals import MustWaitError, require_room
from supervisor.control.replanning.fallback import in_words
from supervisor.control.site import Options
from supervisor.daemon.intake import Intake, Offer
from supervisor.model.errors import InputError
from supervisor.model.plant import Plant
from supervisor.model.ticks import Instant, Ticks

Slow: TypeAlias = Callable[[], Any]
"""Work for beside the control loop. Its result is sent back in, and its InputError thrown in."""


class Choice(NamedTuple):
    offer: Offer | None
    """It must be put in force at once, before the line moves on."""
    needs_new_core: bool
    faults: list[str]
    must_hold: bool = False
    """The daemon starts with what it would refuse today, so that a command can mend that."""


def choose(
    core: Core,
    intake: Intake,
    clock: Callable[[], Instant],
    now_s: float,
    *,
    only_waiting: bool = False,
    rehearse: Callable[[Plant], None] | None = None,
) -> Generator[Slow, Any, Choice]:
    """`rehearse` raises InputError for a plant with which there would be no plan."""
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
            if rehearse and plant != core.site.plant:
                yield partial(rehearse, plant)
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
        old, new = intake.in_force and intake.in_force.file, choice.offer.file
        for doubt in new.plant.doubts:
            if not old or old.text != new.text or doubt not in old.plant.doubts:
                core.outbox.tell(doubt, "warning")
        has_come = (
            not old or old.text != new.text or (old.plant.line != new.plant.line and not intake.waiting)
        )
        if has_come and was_waiting and core.site.record.draining:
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
    faults = list(dict.fromkeys(faults))
    if intake.in_force is not None:
        with suppress(InputError):
            require_places(intake.in_force.plant, stored)
            remedy = "the line is held: mend that with a command or in the files, then reload and resume"
            return Choice(intake.in_force, True, [*faults[:2], remedy], must_hold=True)
    return Choice(None, False, faults)


def rehearse(plant: Plant, stored: Stored, options: Options, now: Instant, skew: Ticks) -> None:
    """Builds a core that is thrown away, so that the real one takes only what has a plan."""
    try:
        failure = Core(plant, stored, options, now, skew).replanner.plan.failure
    except InputError:
        return  # The real core judges that, as the journal may be a moment behind it.
    except Exception as error:
        failure = in_words(error)
    if failure:
        raise InputError(f"by a fault of ours no plan could be made with it: {failure}")
