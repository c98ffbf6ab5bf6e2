"""What operators can ask of a running line. Each change is recorded with who made it."""

from dataclasses import replace
from difflib import get_close_matches
from typing import Literal, NamedTuple, TypeAlias

from supervisor.control import execution, stock
from supervisor.control.book import FromNow, Span, in_force, on_wall_clock, stated, with_entry
from supervisor.control.core import Core
from supervisor.control.records import Book, Change, Entry, Period
from supervisor.control.refusals import NotFoundError, NotNowError, require_workable
from supervisor.control.retiming import Situation
from supervisor.control.state import State
from supervisor.model.calendar import Basis, Maintenance
from supervisor.model.errors import InputError
from supervisor.model.limits import MAX_WINDOWS
from supervisor.model.orders import Part
from supervisor.model.tags import PlcState
from supervisor.model.ticks import DAY, MINUTE, SECOND, Instant, to_datetime, units_text
from supervisor.model.windows import next_window

Ruling: TypeAlias = Literal["done", "repeat", "scrap"]


class Edit(NamedTuple):
    """The outcome of a change to the maintenance."""

    id: int
    message: str


def hold(core: Core, held: bool, by: str, now: Instant) -> str:
    state = core.state
    if state.line.held == held:
        return "the line is already held" if held else "the line is not held"
    state.save_line(replace(state.line, held=held))
    if held:
        return _done(state, by, now, "the line is held: running operations finish, and nothing starts")
    if state.period.zero is not None:
        core.replanner.changed(now)
    return _done(state, by, now, "the line is resumed")


def batch(core: Core, by: str, now: Instant) -> str:
    state = core.state
    if state.plant.calendar.shifts:
        raise NotNowError("this plant has shifts, and makes its standing orders in each; no batch is needed")
    if not state.finished:
        left = len(state.progress.parts) - state.progress.done
        raise NotNowError(
            f"{left} parts of this batch are still to be made; wait for them, or remove their orders"
        )
    if all(order.id is not None or not order.quantity for order in state.plant.orders):
        raise NotNowError("the plant has no standing orders; add an order without an id")
    core.waits.store_all(now)
    stock.open_period(state, Period(state.period.number + 1, now + state.line.skew, None, None), now)
    core.replanner.changed(now)
    return _done(state, by, now, f"a new batch of {len(state.progress.parts)} parts is being planned")


def resolve(core: Core, job: str, ruling: Ruling, by: str, now: Instant) -> str:
    state = core.state
    part = _on_the_line(state, job)
    holders = [
        j for j in range(len(state.machines)) if state.holds_head(j) and state.progress.head(j) == part
    ]
    j = holders[0] if holders else None
    intent = None if j is None else state.machines[j].intent
    in_doubt = intent is not None and intent.doubt is not None
    if ruling == "scrap":
        if j is not None:
            state.machines[j].record = replace(state.machines[j].record, again=None)
            # Its command may have started it without our having heard.
            execution.may_be_set_up_for(state, j, part.product)
        replacement = stock.scrap(state, part, now)
        outcome = "is scrapped" + (f", and {replacement.describe()} replaces it" if replacement else "")
    elif j is None or not in_doubt:
        raise NotNowError(f"{part.describe()} is not in doubt; only --scrap applies to it")
    else:
        outcome = _rule_on_operation(state, j, ruling, now)
    if j is not None:
        if in_doubt:
            state.machines[j].handshake.settle()
        state.save_machine(j)
    core.replanner.changed(now)
    return _done(state, by, now, f"{part.describe()} {outcome}")


def add_window(core: Core, machine: str, span: Span, by: str, now: Instant) -> Edit:
    return _edit(core, _new_entry(core.state, machine, span, now), "is added", by, now)


def with_window(state: State, machine: str, span: Span, now: Instant) -> tuple[str, Situation]:
    """For a dry run: the window in words, and the situation that it would make."""
    entry = _new_entry(state, machine, span, now)
    maintenance = in_force(_book_with(state, entry, now), state.line.skew)
    return f"a window {_words(state, entry)} would be added", replace(
        state.situation(now), maintenance=maintenance
    )


def move_window(core: Core, number: int, span: Span, by: str, now: Instant) -> Edit:
    entry, window = window_numbered(core.state, number)
    moved = _restated(core.state, entry, window.machines[0], span, now)
    calendar = core.state.plant.calendar
    if moved.window and calendar.repeats(window) and not calendar.repeats(moved.window):
        raise InputError(
            f"window {number} comes back each day or shift, and these times would end that; give times of "
            "the same kind to move it for good, or add a window for today"
        )
    return _edit(core, moved, "is moved", by, now)


def remove_window(core: Core, number: int, by: str, now: Instant) -> Edit:
    entry, _ = window_numbered(core.state, number)
    return _edit(core, replace(entry, window=None), "is removed", by, now)


def windows(state: State) -> list[tuple[Entry, Maintenance]]:
    """The book's entries that are not removed, each with its window on the wall clock."""
    skew = state.line.skew
    return [(e, on_wall_clock(e, e.window, skew)) for e in state.book.entries if e.window is not None]


def window_numbered(state: State, number: int) -> tuple[Entry, Maintenance]:
    for entry, window in windows(state):
        if entry.id == number:
            return entry, window
    raise NotFoundError(f"there is no window {number}; `fms maintenance list` shows the ids")


def span_words(state: State, window: Maintenance) -> tuple[str, str]:
    """A window's start and end, as a command would take them."""

    def words(ticks: int) -> str:
        if window.basis is Basis.ZERO:
            return units_text(ticks, state.plant.time_unit)
        if window.basis is Basis.DATED:
            return to_datetime(ticks, state.plant.calendar.zone).isoformat(timespec="seconds")
        minutes, seconds = divmod(ticks % DAY // SECOND, MINUTE // SECOND)
        return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")

    return words(window.start), words(window.end)


def _new_entry(state: State, machine: str, span: Span, now: Instant) -> Entry:
    names = state.plant.line.position_of
    if machine not in names:
        nearest = get_close_matches(machine, names, n=1, cutoff=0)[0]
        raise NotFoundError(f"the line has no machine {machine!r}; did you mean {nearest!r}?")
    if len(state.book.entries) >= MAX_WINDOWS:
        raise InputError(f"the line already has the limit of {MAX_WINDOWS:,} windows; remove some")
    return _restated(state, Entry(state.book.last_id + 1, None), machine, span, now)


def _restated(state: State, entry: Entry, machine: str, span: Span, now: Instant) -> Entry:
    skew = state.line.skew
    zero = now if state.period.zero is None else state.period.zero
    window = stated(machine, span, state.plant.calendar, now + skew, zero + skew)
    if all(isinstance(time, FromNow) for time in span):
        window = replace(window, start=window.start - skew, end=window.end - skew)
        return replace(entry, window=window, on_line_clock=True)
    return replace(entry, window=window, on_line_clock=False)


def _book_with(state: State, entry: Entry, now: Instant) -> Book:
    book, skew = with_entry(state.book, entry), state.line.skew
    if entry.window is not None and entry.window.basis is not Basis.DATED:
        require_workable(state.plant, book, state.on_the_line, now, skew)
    return book


def _words(state: State, entry: Entry) -> str:
    window = (
        on_wall_clock(entry, entry.window, state.line.skew)
        if entry.window
        else window_numbered(state, entry.id)[1]
    )
    start, end = span_words(state, window)
    each = " each day" if window.basis is Basis.DAILY else ""
    return f"on {', '.join(window.machines)}, {start} to {end}{each},"


def _edit(core: Core, entry: Entry, verb: str, by: str, now: Instant) -> Edit:
    state = core.state
    message = f"window {entry.id} {_words(state, entry)} {verb}"
    state.book = _book_with(state, entry, now)
    state.save(state.book)
    core.replanner.changed(now)
    if entry.window is not None:
        message += _overlap(state, state.plant.line.machines_named(entry.window.machines)[0], now)
    return Edit(entry.id, _done(state, by, now, message))


def _overlap(state: State, j: int, now: Instant) -> str:
    course = state.course
    part, window = state.progress.head(j), next_window(course.windows[j], now - course.zero)
    if part is None or window is None or not state.progress.running(j):
        return ""
    end = course.timetable.ends[len(state.progress.ends[j])][j]
    if end <= window.start:
        return ""
    return (
        f"; {part.describe()} is running there and is not interrupted, so the window begins when that "
        f"ends, at {state.when(end)}, and keeps its own end"
    )


def _rule_on_operation(state: State, j: int, ruling: Ruling, now: Instant) -> str:
    machine = state.machines[j]
    if machine.state == PlcState.RUNNING:
        raise NotNowError(
            f"{machine.record.name} is still running; wait until it stops, then look at the part"
        )
    if ruling == "repeat":
        execution.take_back(state, j)
        return f"will be made again on {machine.record.name}"
    if not state.progress.running(j):
        execution.start(state, j, machine.record.intended_at)
    setups = machine.record.setups
    execution.end(state, j, now)
    # The part may have been finished by hand, with the machine never set up for it.
    machine.record = replace(machine.record, setups=setups)
    return f"counts as done on {machine.record.name}"


def _on_the_line(state: State, job: str) -> Part:
    for position, part in enumerate(state.progress.parts):
        if job in (part.id, str(part.number)):
            if position < state.progress.done:
                raise NotNowError(f"{part.describe()} is finished and has left the line; order another")
            if position >= state.entered:
                raise NotNowError(f"{part.describe()} has not started; to cancel it, change its order")
            return part
    raise NotFoundError(f"there is no part {job!r} in the plan; `fms status` shows the parts on the line")


def _done(state: State, by: str, now: Instant, what: str) -> str:
    state.save(Change(state.period.number, now + state.line.skew, by, what))
    state.tell(f"{what} (by {by})")
    return what
