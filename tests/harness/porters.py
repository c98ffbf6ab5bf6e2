"""The people who handle parts in a cell with carriers: they settle moves in doubt, and move parts by hand."""

from collections import Counter
from contextlib import suppress

from supervisor.control.commands import by_hand, rulings
from supervisor.control.records import MoveRecord, PartsClosed
from supervisor.model.errors import InputError
from supervisor.model.shop.carriers import ANYWHERE

_WHO = "porter"
_TRIES = 12
"""To put a lifted part back. Then it is scrapped, as the parts in its way may wait for its pallet."""


class Porters:
    def __init__(self, world):
        self.counts, self.moved_at = Counter(), 0
        self._world, self._floor = world, world.floor
        self._rulings, self._tries, self._scrapped = {}, Counter(), set()
        self._floor.excuse_with(self._is_taken_out)

    def on_commit(self, record):
        """They move a part once the daemon has answered, as a crash may lose their command until then."""
        if isinstance(record, PartsClosed) and record.outcome != "made":
            self._scrapped.update(record.numbers)
        elif isinstance(record, MoveRecord) and record.carrier is None:
            self._floor.put(record.part, self._floor.line.position_of.get(record.target), record.bay)

    def look(self, core, scrap):
        """True if they have given a command. `scrap` takes a job off the floor."""
        before = core.outbox.serial
        for carrier in core.site.line.handling.carriers:
            live = core.machines[carrier]
            if live.carried and live.intent.doubt and not self._floor.plcs[carrier].busy:
                with suppress(InputError):
                    self._settle(core, carrier, scrap)
        for number in [number for number, row in core.parts.on_line.items() if row.place == ANYWHERE]:
            self._tries[number] += 1
            if self._tries[number] <= _TRIES:
                self._move(core, number, self._world.rng.choice(list(core.site.line.handling.places)))
            else:
                scrap(number)
                rulings.resolve(core, str(number), "scrap", _WHO, self._world.time.now)
        return core.outbox.serial != before

    def meddle(self, core):
        """They put some part somewhere else, or lift it out, if the daemon lets them."""
        rng, places = self._world.rng, core.site.line.handling.places
        if core.parts.on_line and places:
            self._move(core, rng.choice(list(core.parts.on_line)), rng.choice([None, *places]))

    def _move(self, core, job, place):
        line, position = core.site.line, None
        if place is not None and line.machines[place].store:
            position = line.position_for_plc(place, self._world.rng.randrange(line.machines[place].store))
        with suppress(InputError):
            by_hand.moved(core, str(job), place, position, _WHO, self._world.time.now)
            self.counts["moves by hand"] += 1
            self.moved_at = self._world.time.now

    def _settle(self, core, carrier, scrap):
        """They tell the truth, and the same again if a crash has lost their answer."""
        live, rng = core.machines[carrier], self._world.rng
        job, since = live.intent.job, live.record.intended_at
        if (carrier, since) not in self._rulings:
            if rng.random() < 0.2:
                self._move(core, job.number, rng.choice([None, *core.site.line.handling.places]))
                return
            has_arrived = any(
                (move.carrier, move.job, move.source, move.aborted)
                == (carrier, job.number, job.source, False)
                for move in self._floor.moves
                if move.start >= since
            )
            ruling = "done" if has_arrived else rng.choice(["done", "repeat", "repeat", "scrap"])
            self._rulings[carrier, since] = ruling
            if ruling == "done":
                self._floor.put(job.number, *self._floor.spot_at(job.target))
            elif ruling == "scrap":
                scrap(job.number)
        rulings.resolve(core, str(job.number), self._rulings[carrier, since], _WHO, self._world.time.now)
        self.counts["rulings on moves"] += 1

    def _is_taken_out(self, job):
        """A scrapped part keeps its place while a machine or a carrier still works on it."""
        is_held = any(plc.busy and plc.accepted_job == job and self._holds(plc) for plc in self._floor.plcs)
        return job in self._scrapped and not is_held

    def _holds(self, plc):
        carrier = self._floor.plcs.index(plc)
        last = next((move for move in reversed(self._floor.moves) if move.carrier == carrier), None)
        return last is None or last.source != 0
