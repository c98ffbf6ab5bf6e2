"""A retiming that cannot fail. A fault of ours may cost the plan, and never the daemon. It is pure."""

from dataclasses import replace

from supervisor.control.plan import ActivePlan, Draft, ReplanInput
from supervisor.control.refusals import NotNowError
from supervisor.control.replanning.retiming import retime
from supervisor.model.plans.plan import Cost
from supervisor.model.plans.problem import Problem, UnderWay
from supervisor.model.plans.schedule import Schedule
from supervisor.model.ticks import MINUTE

_RETRY = MINUTE
_TRIED = 50


def retime_safely(given: ReplanInput) -> tuple[ActivePlan, ...]:
    """As `retime`; or else with the sequence alone; or else a plan under which nothing starts."""
    try:
        return retime(given)
    except Exception as error:
        setback = in_words(error)
    try:
        return tuple(replace(plan, setback=setback) for plan in retime(given.plainest()))
    except Exception as error:
        return (_no_plan(given, in_words(error)),)


def require_plan(given: ReplanInput) -> None:
    """For a change that is not stored yet. Refuses one under which nothing could start.

    The guards do not know of the change until this is over, so of a long plan only the first and the newest
    parts are tried.
    """
    if len(given.waiting) > 2 * _TRIED:
        claimed = {operation.part for operation in given.open_operations}
        between = (part for part in given.waiting[_TRIED:-_TRIED] if part.number in claimed)
        given = replace(given, waiting=(*given.waiting[:_TRIED], *between, *given.waiting[-_TRIED:]))
    plan = retime_safely(given)[0]
    if plan.failure:
        raise NotNowError(
            f"nothing was changed, because by a fault of ours no plan could be made with it: {plan.failure}"
        )


def in_words(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def _no_plan(given: ReplanInput, cause: str) -> ActivePlan:
    nothing, zeros = ((),) * len(given.line.machines), (0,) * len(given.line.machines)
    draft = Draft(
        zero=given.zero,
        problem=Problem(given.line, (), nothing, UnderWay(max(0, given.now - given.zero))),
        schedule=Schedule(),
        cost=Cost(0, 0, 0),
        is_plain=False,
        windows=nothing,
        all_slots=(),
        margins=zeros,
        longest=(),
        expires=given.now + _RETRY,
    )
    return ActivePlan(
        given=given.on_its_own(),
        draft=draft,
        lower_bound=0,
        least_tardy=True,
        reordered=False,
        queues=nothing,
        turns={},
        begun=zeros,
        position_of={},
        graces={},
        shown=draft.schedule,
        shown_before=zeros,
        makespan=0,
        orders=(),
        late=(),
        tardiness=0,
        past_shift_end=0,
        awaited=None,
        failure=cause,
    )
