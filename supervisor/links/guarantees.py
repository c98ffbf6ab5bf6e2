"""In words, what a machine's wiring guarantees, and which signal would improve it."""

from collections.abc import Iterator

from supervisor.model.wiring.signals import Wiring

LEVEL_WARNING = (
    "it starts on a level, so a start that a crash or a lost link leaves high runs the machine again"
)


def guarantee(wiring: Wiring) -> str:
    if wiring.is_watched:
        return "nothing is written; each count is booked once, and a reset that was not seen is a doubt"
    if wiring.run:
        return (
            "each count is booked once; the machine runs on through a crash or a lost link unless its PLC "
            "has a watchdog, and the surplus goes with the lot"
        )
    if wiring.level and "count" in wiring.mapped:
        return "an operation may be repeated, and `count` reveals each repeat as a doubt"
    if wiring.level:
        return "an operation may be repeated, and nothing counts the repeats"
    if wiring.held and "count" not in wiring.mapped:
        return "each operation is made once; a start that is not found high after a break is a doubt"
    if wiring.keeps_proof:
        return "each operation is made exactly once, through crashes and lost links"
    return "each operation is made at most once; an end that was not seen is a doubt"


def improvements(wiring: Wiring) -> Iterator[str]:
    """The greatest first."""
    mapped = wiring.mapped
    if wiring.is_open_ended:
        yield from _improvements_of_a_count(wiring)
        return
    if wiring.level and "count" not in mapped:
        yield "`count`, a counter of finished parts, would reveal a repeat as a doubt"
    if wiring.level:
        how = "exactly" if wiring.keeps_proof else "at most"
        yield f"an input that starts on an edge would make it {how} once"
    elif not wiring.keeps_proof:
        done = (
            "start_held = true, if `done` stays high while `start` does,"
            if "done" in mapped
            else "`done` with start_held = true"
        )
        yield f"`count`, a counter of finished parts, would make it exactly once; {done} would keep an end"
    elif "count" not in mapped:
        yield "`count`, a counter of finished parts, would settle that, also behind a watchdog"
    if wiring.keeps_proof and not wiring.shows_restart:
        yield "`recipe` or `job`, in any spare register, would reveal a cold restart just after a start"
    if "fault" not in mapped:
        yield "`fault` would raise an alarm" + (
            "" if wiring.keeps_proof else ", and tell an abort from an end"
        )
    if "ready" not in mapped:
        yield "`ready` would keep starts away from a machine in manual mode"


def _improvements_of_a_count(wiring: Wiring) -> Iterator[str]:
    wanted = {
        "scrap_count": "would have bad pieces made again, and give the reports their quality",
        "fault": "would raise an alarm, and tell a breakdown from slow running",
        "busy": "would end a lot at once, and not after a wait for its last cycle"
        if wiring.run
        else "would show at once that it stands",
    }
    yield from (f"`{signal}` {gain}" for signal, gain in wanted.items() if signal not in wiring.mapped)
