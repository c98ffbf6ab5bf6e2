"""The protocols of machines that count, against a machine of this file's own, through seeded trouble.

Each seed makes lots through crashes, lost links, lost writes, torn readings, wraps, resets and cold restarts.
Whatever a run reports must be what the machine made, and a doubt must have the truth between its numbers.
The stated limits are left out: a reset that the count has made up for before anybody looks, one at a value
after which counters wrap, and one that wipes a count which no reading has seen.
"""

from collections import Counter
from random import Random

import pytest

from supervisor.control.protocols import counts
from supervisor.control.protocols.choice import protocol_for
from supervisor.control.protocols.interface import Job, Memory, News, Tally
from supervisor.control.protocols.ledger import Ledger, Page
from supervisor.model.ticks import MILLISECOND, SECOND
from supervisor.model.wiring.links import ModbusLink
from supervisor.model.wiring.signals import Signals, Wiring

STEP, CYCLE = 200 * MILLISECOND, SECOND
LOTS = 4


class Press:
    def __init__(self, rng, link, per_cycle):
        self.link, self.step = link, per_cycle if link.counts == "pieces" else 1
        self.top = rng.choice([999, 0xFFFF])
        self.count, self.scrap_count = rng.choice([300, self.top - rng.randrange(30)]), 0
        self.written = {"start": 0, "recipe": 0}
        self.left = self.cycles = self.bad = 0

    def scan(self, rng, wanted):
        if self.left:
            self.left -= STEP
            if not self.left:
                self.count, self.cycles = (self.count + self.step) % (self.top + 1), self.cycles + 1
                if "scrap_count" in self.link.tags and rng.random() < 0.1:
                    self.scrap_count, self.bad = self.scrap_count + self.step, self.bad + 1
        if not self.left and (self.written["start"] or wanted):
            self.left = CYCLE

    def signals(self):
        every = self.written | {
            "busy": int(self.left > 0),
            "count": self.count,
            "scrap_count": self.scrap_count,
        }
        return Signals(**{tag: every[tag] for tag in self.link.tags})


class Trial:
    def __init__(self, seed, start_on):
        self.rng = rng = Random(seed)
        optional = ["busy", "scrap_count", *["recipe"] * bool(start_on)]
        tags = ("count", *["start"] * bool(start_on), *(tag for tag in optional if rng.random() < 0.5))
        self.link = ModbusLink(tags=tags, start_on=start_on, counts=rng.choice(["cycles", "pieces"]))
        self.per_cycle = rng.choice([1, 4])
        self.size = self.per_cycle * rng.randint(3, 12)
        self.press = Press(rng, self.link, self.per_cycle)
        self.now = self.blind_until = self.held_until = 0
        self.books = 1, 0, Tally()
        """The lot, the pieces made of it, and all pieces ever."""
        self.journal = Memory(), self.books
        self.seen, self.last, self.disturbed = Counter(), None, False
        self.restart()

    def restart(self):
        memory, self.books = self.journal
        self.protocol, self.last = protocol_for(self.link, memory, None, 1.0, self.now), None

    @property
    def truth(self):
        """What is made, and in no run that has ended."""
        press, booked = self.press, self.books[2]
        good, scrap = (press.cycles - press.bad) * self.per_cycle, press.bad * self.per_cycle
        return Tally(good - booked.good, scrap - booked.scrap)

    def book(self, tally):
        lot, made, ever = self.books
        made, ever = made + tally.total, Tally(ever.good + tally.good, ever.scrap + tally.scrap)
        self.books = (lot + 1, 0, ever) if made >= self.size else (lot, made, ever)

    def trouble(self):
        rng, press, intent = self.rng, self.press, self.protocol.memory.intent
        kind = rng.choice(["crash", "cut", "hold", "reset", "cold restart"])
        stored = self.journal[0].counters and Page(*self.journal[0].counters)
        is_settled = intent and intent.started and intent == self.journal[0].intent and not intent.doubt
        can_tell = is_settled and 200 < min(press.count, stored.count) <= max(press.count, stored.count) < 900
        if kind == "hold":
            self.held_until = self.now + rng.randint(1, 5) * SECOND
        elif kind == "reset" and can_tell and self.last and self.last.count == press.count != 255:
            press.count, self.disturbed = 0, True
        elif kind == "cold restart" and can_tell:
            press.count = press.left = 0
            press.written, self.disturbed = dict.fromkeys(press.written, 0), True
            self.cut()
        elif kind == "cut":
            self.cut()
        elif kind == "crash":
            self.restart()
            self.blind_until = self.now + rng.randint(0, 8) * SECOND
        else:
            return
        self.seen[kind] += 1

    def cut(self, *, unanswered=False):
        self.protocol.lose("no answer", unanswered, self.now)
        self.blind_until, self.last = self.now + self.rng.randint(0, 8) * SECOND, None

    def read(self):
        protocol, signals = self.protocol, self.press.signals()
        shown = signals
        if self.last and self.last.scrap_count != signals.scrap_count and self.rng.random() < 0.5:
            shown = signals._replace(scrap_count=self.last.scrap_count)
        self.last = signals
        news = protocol.read(shown, self.now, self.now)
        assert News.STRAY not in news
        if News.FINISHED in news:
            assert protocol.outcome == self.truth
            self.book(protocol.outcome)
            self.seen["runs"] += 1
        intent = protocol.memory.intent
        if News.IN_DOUBT in news:
            assert self.disturbed or self.press.count < 900 or self.press.top == 999, intent.doubt
        if intent and intent.doubt and not self.press.left and not self.press.written["start"]:
            self.rule(intent)

    def rule(self, intent):
        if self.protocol.memory.counters[:2] == (self.press.count, self.press.scrap_count):
            least, most, truth = intent.tally.total, intent.at_most, self.truth.total
            assert f"between {least} and {most} pieces" in intent.doubt
            assert least <= truth and (truth <= most or truth > intent.job.pieces)
            self.book(self.truth)
            self.protocol.settle()
            self.commit()
            self.seen["doubts"] += 1

    def write(self):
        lot, made, _ = self.books
        is_permitted = lot <= LOTS and self.now >= self.held_until
        permit = Job(lot, 5, self.size - made, self.per_cycle, CYCLE) if is_permitted else None
        values = self.protocol.next_write(permit, self.now)
        if not values:
            return
        assert self.link.start_on, "it wrote to a machine that is only watched"
        if values.get("start"):
            assert permit and self.journal[0].intent.job == permit
        is_unanswered = self.rng.random() < 0.05
        if not is_unanswered or self.rng.random() < 0.5:
            self.press.written |= values
        self.cut(unanswered=True) if is_unanswered else self.protocol.wrote(values, permit)

    def commit(self):
        self.journal = self.protocol.memory, self.books
        self.protocol.saved()

    def play(self):
        while self.journal[1][0] <= LOTS:
            self.now += STEP
            assert self.now < 2000 * SECOND, "the lots are never made"
            intent = self.journal[0].intent
            by_people = not self.link.start_on and intent and intent.started and not intent.doubt
            coming = self.per_cycle * (self.press.left > 0)
            is_current = self.books == self.journal[1]
            self.press.scan(
                self.rng, by_people and is_current and self.truth.total + coming < intent.job.pieces
            )
            if self.rng.random() < 0.03:
                self.trouble()
            if self.now >= self.blind_until:
                self.read()
                self.write()
            if self.rng.random() < 0.5:
                self.commit()
        return self.seen


@pytest.mark.parametrize("start_on", ["run", None], ids=["held", "watched"])
def test_every_count_is_booked_once_or_lies_within_a_doubt(start_on):
    seen = Counter()
    for seed in range(150):
        try:
            seen += Trial(seed, start_on).play()
        except AssertionError as error:
            error.add_note(f"seed {seed}")
            raise
    assert min(seen[kind] for kind in ("crash", "cut", "hold", "reset", "cold restart", "doubts")) > 10


@pytest.mark.parametrize(
    ("before", "now", "highest", "stride", "rise"),
    [
        (65535, 0, 65535, 1, (1, 1)),
        (65532, 4, 65532, 8, (8, 8)),
        (9998, 1, 9998, 1, (3, 3)),
        (32767, 1, 32767, 1, (1, 1)),
        (500, 0, 500, 1, (0, 0)),
        (99, 0, 4000, 1, (0, 0)),
        (97, 0, 97, 1, (0, 3)),
        (500, 480, 500, 1, (0, None)),
        (5, 40005, 5, 1, (0, 40000)),
    ],
)
def test_a_count_that_is_watched_wraps_or_is_reset_and_any_other_leap_is_unknown(
    before, now, highest, stride, rise
):
    assert counts.rise_between_readings(before, now, highest, stride) == rise


def test_over_a_break_only_a_fall_from_the_very_top_is_a_wrap():
    assert counts.rise_over_a_break(65530, 20, 65530) == (26, 26)
    assert counts.rise_over_a_break(65000, 20, 65000) == (20, None)
    assert counts.rise_over_a_break(65530, 0, 65530) == (0, None)


def test_a_signed_count_goes_on_below_0_and_its_reset_is_no_rise():
    ledger = Ledger(Wiring(frozenset(["count"])), None)
    causes = [ledger.read(Signals(count=count), Job(1, 1, 50)) for count in (32767, -32768, -32767, 0, 1)]
    assert (causes, ledger.counted) == ([None] * 5, 3)


@pytest.mark.parametrize(
    ("cycles", "bad", "tally"), [(2, 0, (16, 0)), (3, 0, (19, 0)), (4, 0, (27, 0)), (3, 1, (16, 3))]
)
def test_the_last_cycle_that_a_run_needs_yields_its_rest_and_a_further_one_is_full(cycles, bad, tally):
    ledger = Ledger(Wiring(frozenset(["count"])), Page(0, 0, 0, 0, cycles, bad))
    assert ledger.tally(Job(1, 1, 19, 8)) == tally
