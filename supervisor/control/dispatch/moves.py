"""Notes what becomes of each move and empty run: on the part, on the carrier and in the journal."""

from collections import Counter
from dataclasses import replace

from supervisor.control.dispatch.guards import places
from supervisor.control.dispatch.losses.waits import Waits
from supervisor.control.dispatch.operations import Happening, Moved, Reordered
from supervisor.control.dispatch.state.view import LineView
from supervisor.control.protocols.interface import Job, News
from supervisor.control.records import Trip
from supervisor.model.shop.carriers import ANYWHERE, Carried
from supervisor.model.shop.line import Line
from supervisor.model.shop.orders import Part
from supervisor.model.shop.windows import next_window
from supervisor.model.ticks import Instant


class Moves:
    def __init__(
        self, view: LineView, waits: Waits, totals: Counter[str], happenings: list[Happening]
    ) -> None:
        self._view, self._waits, self._totals, self._happenings = view, waits, totals, happenings
        self._outbox = view.site.outbox
        self._clear_until: dict[int, dict[int, Instant]] = {}
        """By carrier at work: when the next window begins, on itself and at each end of its move."""

    def hear(self, carrier: int, news: News, job: Job, now: Instant) -> None:
        view, live = self._view, self._view.machines[carrier]
        trip, part = live.record.trip, view.parts.part(job.number)
        if trip is None:
            return
        what = in_words(view.site.line, trip, part.describe() if part else f"job {job.number}")
        if news is News.STARTED:
            self._note_windows(carrier, trip, now)
            self._outbox.tell(f"{live.name} starts {what}", "debug" if trip.source is None else "info")
        elif news is News.WITHDRAWN:
            self._outbox.tell(f"{live.name}: the command for {what} is withdrawn")
        elif news is News.FINISHED:
            live.record = replace(live.record, at=trip.target)
            self.arrive(carrier, part, now)
        elif part is None or trip.source is None:
            # No part is at stake, and the next empty run puts the carrier right.
            self.lose_track(carrier)
            self._outbox.tell(f"{live.name}: nobody knows how {what} ended", "warning")
        else:
            if news is News.REJECTED:
                live.protocol.suspect(job, "its PLC has ended the move with a reject")
            self._totals["doubts"] += 1
            cause = live.intent and live.intent.doubt
            self._outbox.tell(f"{live.name}: {what} is in doubt: {cause}", "error")

    def arrive(self, carrier: int, part: Part | None, now: Instant) -> None:
        """The carrier's last run has reached its target. `part` is None if that was scrapped."""
        view, live = self._view, self._view.machines[carrier]
        trip, began = live.record.trip, live.protocol.sent_at or live.record.intended_at
        if part and trip and trip.source is not None:
            bay = trip.bay if view.site.line.machines[trip.target].store else 0
            view.parts.carry(
                part.number, Carried(trip.step, carrier, trip.source, trip.target, began, now, bay)
            )
            self._totals["moves"] += 1
        self._waits.store(carrier, now)
        self._happenings.append(Moved(early=now < began + live.record.length))

    def lose_track(self, carrier: int) -> None:
        """Ends its doubt. It may stand anywhere then."""
        live = self._view.machines[carrier]
        live.protocol.settle()
        live.record = replace(live.record, at=ANYWHERE)
        live.save(self._outbox)

    def stray(self, carrier: int, now: Instant) -> None:
        """The carrier ran with no command open. A part that its PLC names, and was to fetch, is in doubt."""
        view, live = self._view, self._view.machines[carrier]
        job = live.protocol.stray
        trip = job and self._trip_due(carrier, job.number)
        live.record = replace(live.record, at=ANYWHERE)
        if job and trip:
            live.record = replace(live.record, trip=trip, intended_at=now, length=0)
            live.protocol.suspect(job, "its PLC started it while no command was open")
            view.pacing.order_is_void = True
            self.hear(carrier, News.IN_DOUBT, job, now)
            self._happenings.append(Reordered())
        else:
            self._outbox.tell(f"{live.name}: its PLC has run without a command from us", "warning")
        live.save(self._outbox)

    def look_for_overrun(self, carrier: int, now: Instant) -> None:
        view, live = self._view, self._view.machines[carrier]
        part, clear_until = view.parts.part(live.carried or 0), self._clear_until.get(carrier, {})
        for machine, start in list(clear_until.items()):
            if now <= start + view.site.grace:
                continue
            del clear_until[machine]
            window = next_window(view.maintenance.windows(machine, now), start)
            if part and window and window.start <= start:
                view.machines[machine].overran = part.id, start
                sentence = f"the move of {part.describe()} has run into a window"
                self._outbox.tell(f"{view.machines[machine].name}: {sentence}", "warning")

    def _trip_due(self, carrier: int, number: int) -> Trip | None:
        """The carrier's next move, if that is this part's. A command that was withdrawn has its bay."""
        view, last = self._view, self._view.machines[carrier].record.trip
        row, turn = view.parts.on_line.get(number), view.turn(carrier, ())
        if row is None or len(row.ends) < len(row.starts) or places.carrier_of(view, number) is not None:
            return None
        if any(live.claimed == number for live in view.machines):
            return None
        if turn is None or turn.target is None or turn.visit != (number, len(row.starts)):
            return None
        if not view.site.line.handling.needs_move(row.place, turn.target):
            return None
        if last and last[:3] == (turn.visit.step, row.place, turn.target):
            return last
        free = places.free_bays(view, turn.target, carrier)
        return Trip(turn.visit.step, row.place, turn.target, max(row.bay, *free[:1], 0))

    def _note_windows(self, carrier: int, trip: Trip, now: Instant) -> None:
        machines = () if trip.source is None else (carrier, trip.source, trip.target)
        windows = {
            machine: next_window(self._view.maintenance.windows(machine, now), now) for machine in machines
        }
        self._clear_until[carrier] = {
            machine: window.start for machine, window in windows.items() if window and not window.pause
        }


def in_words(line: Line, trip: Trip, part: str) -> str:
    target = "its last target" if trip.target == ANYWHERE else line.machines[trip.target].name
    if trip.source is None:
        return f"an empty run to {target}"
    return f"the move of {part} from {line.machines[trip.source].name} to {target}"
