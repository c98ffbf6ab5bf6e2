"""How far the lot on a machine has come at its step. People see the operation whole, and not its runs."""

from typing import NamedTuple

from supervisor.control.core import Core
from supervisor.model.plans.work import Work
from supervisor.model.snapshot import Progress


class Between(NamedTuple):
    least: int
    most: int


def progress(core: Core, position: int, work: Work) -> Progress:
    """`work` is what that machine has claimed."""
    part, intent, made = work.part, core.machines[position].intent, core.parts.made_of(work)
    good, scrap = intent.tally if intent else (0, 0)
    # A lot has shrunk already by the scrap of the runs that have ended.
    pieces, is_last = part.pieces + made.scrap, work.nth + 1 == len(core.parts.routes.steps_of(part))
    return Progress(pieces, made.good + good, made.scrap + scrap, part.order, is_last)


def good_in_doubt(core: Core, position: int, work: Work) -> Between:
    """How many good pieces an operation in doubt can have made."""
    intent, known = core.machines[position].intent, progress(core, position, work).good
    assert intent is not None
    most = intent.job.pieces if intent.at_most is None else intent.at_most
    return Between(known, known + max(0, most - intent.tally.total))


def lots_under_way(core: Core) -> list[Progress]:
    claims = map(core.dispatcher.view.claimed_work, range(len(core.machines)))
    return [progress(core, position, work) for position, work in enumerate(claims) if work]
