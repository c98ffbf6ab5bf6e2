"""Puts the moves that have begun, and where they leave the carriers, as facts for the planner. It is pure."""

from collections.abc import Mapping

from supervisor.control.plan import OpenTrip, ReplanInput
from supervisor.control.records import PartOnLine
from supervisor.model.shop.carriers import ANYWHERE, Carried, Standing
from supervisor.model.shop.windows import LineWindows, end_of_work, fit
from supervisor.model.ticks import Instant, Ticks


def moves_since(zero: Instant, row: PartOnLine) -> tuple[Carried, ...]:
    return tuple(move._replace(start=move.start - zero, end=move.end - zero) for move in row.moves)


def begun(
    given: ReplanInput, windows: LineWindows, returns: Mapping[int, Ticks]
) -> tuple[dict[int, tuple[Carried, ...]], dict[int, Standing]]:
    """Each part's moves by its number, and each carrier. One that may have been asked for counts as begun.

    `returns` is when each failed carrier is taken to be back; under ANYWHERE, each part that is lifted out.
    """
    now = max(0, given.now - given.zero)
    moves = {row.part.number: moves_since(given.zero, row) for row in given.on_line if row.moves}
    for number in given.lifted & moves.keys():
        *earlier, lifting = moves[number]
        moves[number] = (*earlier, lifting._replace(end=max(lifting.end, returns.get(ANYWHERE, now))))
    standing = {carrier: Standing(place) for carrier, place in given.carriers_at.items()}
    for one in given.open_trips:
        step, source, target, _ = one.trip
        end = _expected_end(given, one, windows, returns.get(one.carrier))
        standing[one.carrier] = Standing(target, end)
        if one.part is not None and source is not None:
            move = Carried(step, one.carrier, source, target, min(one.since - given.zero, now), end)
            moves[one.part] = (*moves.get(one.part, ()), move)
    return moves, standing


def _expected_end(given: ReplanInput, one: OpenTrip, windows: LineWindows, back: Ticks | None) -> Ticks:
    now, own = max(0, given.now - given.zero), windows[one.carrier]
    if back is not None:
        return back + one.length
    if one.started:
        return max(now, end_of_work(own, one.since - given.zero, one.length))
    return fit(own, now, one.length, lambda _: given.grace)[1]
