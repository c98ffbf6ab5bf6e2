"""Which operation a person's word is about, what it says of the pieces, and whether it was said before."""

from dataclasses import replace
from typing import NamedTuple

from supervisor.control.core import Core
from supervisor.control.protocols.interface import Tally
from supervisor.control.records import Confirmation, MachineRecord
from supervisor.control.refusals import NotNowError
from supervisor.model.errors import InputError
from supervisor.model.names import fold
from supervisor.model.plans.work import Work
from supervisor.model.shop.orders import Part
from supervisor.model.shop.routes import Step, StepName, index_of
from supervisor.model.snapshot import Progress

_REMEMBERED = 20


class Confirmed(NamedTuple):
    message: str
    rejected: bool
    """By the confirmation that holds, which is the first."""


class Counts(NamedTuple):
    """An operation's totals so far. One that is not given stays as it is."""

    good: int | None = None
    scrap: int | None = None


def confirmed_before(
    core: Core, position: int, at_the_station: Part | None, job: str, step: StepName | None
) -> Confirmation | None:
    """The confirmation that this one repeats. A part may come back, and each visit is confirmed apart."""
    machine = core.machines[position]
    earlier = [one for one in machine.record.confirmed if names(job, one.job, one.part)]
    if not earlier:
        return None
    part = core.parts.part(earlier[-1].part)
    if step is not None and (part is not None or isinstance(step, int)):
        wanted = step if part is None else _position(core, part, step)
        return next((one for one in earlier if one.step in (wanted, None)), None)
    if part is None or part != at_the_station:
        return earlier[-1]
    work = core.parts.work(part)
    if earlier[-1].step == work.step_number - 1:
        # It never left, so nothing but the step tells a double tap from a second confirmation.
        raise NotNowError(
            f"{part.id} was confirmed at {machine.name} before, and is now at its next step there"
            f"{aside(work)}; nothing is changed, so name the step that you confirm"
        )
    return None


def repeated(record: MachineRecord, earlier: Confirmation, *, reject: bool) -> Confirmed:
    # A reject is the last that is heard of a part.
    last = [one for one in record.confirmed if one.part == earlier.part][-1]
    rejected = earlier == last and earlier.part in record.rejected
    if earlier.good + earlier.scrap > 1:
        before = f"{earlier.job} was confirmed at {record.name} before"
        totals = counted(earlier.good, earlier.scrap)
        return Confirmed(f"{before}, with {totals}; that holds, and nothing is changed", rejected)
    before = f"{earlier.job} was {'rejected' if rejected else 'confirmed as done'} at {record.name} before"
    if rejected == reject:
        return Confirmed(f"{before}, and nothing is changed", rejected)
    outcome = "it stays scrap" if rejected else "it counts as good there"
    return Confirmed(f"{before}, and that holds: {outcome}, and nothing is changed", rejected)


def remembered(record: MachineRecord, work: Work, totals: Tally) -> MachineRecord:
    part = work.part
    latest = Confirmation(part.number, part.id, work.step_number, *totals)
    confirmed = (*record.confirmed[1 - _REMEMBERED :], latest)
    rejects = {*record.rejected} if totals.good else {*record.rejected, part.number}
    rejected = tuple(sorted(rejects & {one.part for one in confirmed}))
    return replace(record, confirmed=confirmed, rejected=rejected)


def totals_stated(work: Work, so_far: Progress, counts: Counts, *, reject: bool) -> Tally:
    """Without counts, all that is left is good, or with `reject` scrap."""
    pieces, good, scrap = so_far.pieces, so_far.good, so_far.scrap
    if counts == Counts():
        return Tally(good, pieces - good) if reject else Tally(pieces - scrap, scrap)
    if reject:
        raise InputError(
            "a reject scraps all that is left; give either that, or the counts of good and scrap"
        )
    totals = Tally(
        good if counts.good is None else counts.good, scrap if counts.scrap is None else counts.scrap
    )
    if totals.total > pieces:
        raise InputError(
            f"{counted(*totals)} are more than the {pieces:,} that {work.part.id} has; give the totals for "
            "this lot alone"
        )
    return totals


def counted(good: int, scrap: int) -> str:
    return f"{good:,} good and {scrap:,} scrap"


def require_step(core: Core, work: Work, step: StepName) -> None:
    if _position(core, work.part, step) != work.step_number:
        raise NotNowError(
            f"{work.part.describe()} is at {work.step_name or f'step {work.step_number}'}, which is not the "
            f"step {step!r} that was named; nothing is changed, so look where the part is"
        )


def _position(core: Core, part: Part, step: StepName) -> int:
    """From 1, in the route that this part keeps."""
    if isinstance(step, int):
        return step
    steps = core.parts.routes.steps_of(part)
    skipped = [Step(steps[0].ways)] * part.skipped
    try:
        return index_of((*skipped, *steps), step) + 1
    except ValueError as error:
        raise InputError(f"step: the route of {part.id} {error}") from None


def aside(work: Work) -> str:
    return f" ({work.step_name})" if work.step_name else ""


def names(job: str, part_id: str, number: int) -> bool:
    return job in (part_id, str(number)) or fold(job) == fold(part_id)
