"""Puts the events that a timer has played in the order of their starts."""

from array import array
from collections.abc import Mapping, Sequence
from dataclasses import replace

from supervisor.model.plans.schedule import Move, Schedule, Task
from supervisor.net.timed.carriers import Trip


def in_order(
    timed: Schedule,
    placed: int,
    begun: tuple[Sequence[int], Sequence[Move]],
    played: Sequence[int],
    tasks: Mapping[int, Task],
    trips: Mapping[int, Trip],
) -> Schedule:
    """Nothing starts before what it has waited for, so this is still an order that can be played.

    `placed` counts the parts that had entered, and `begun` holds their operations and their moves. `tasks` is
    by operation, and `trips` by event.
    """

    def start_of(event: int) -> int:
        if event >= 0:
            return timed.start_of[event]
        return trips[event].move.start if event in trips else tasks[~event].start

    operations, moves = begun
    order, set_ups, carried = array("i", operations), array("q"), array("q")
    for move in moves:
        carried.extend((*move, len(order)))
    for event in sorted(played, key=start_of if tasks or trips else timed.start_of.__getitem__):
        if event >= 0:
            order.append(event)
        elif event in trips:
            for move in filter(None, trips[event]):
                carried.extend((*move, len(order)))
        else:
            set_ups.extend((~event, tasks[~event].start, tasks[~event].end, len(order)))
    entering = {timed.firsts[position]: position for position in range(placed, len(timed.parts))}
    sequence = [*range(placed), *(entering[first] for first in order if first in entering)]
    return replace(timed, order=order, set_ups=set_ups, carried=carried).in_sequence(sequence)
