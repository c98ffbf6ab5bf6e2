"""Calendars against a plain model that walks through the weeks a minute at a time."""

import random
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from supervisor.model.plant import Plant
from supervisor.model.shop.calendar import EVERY_DAY, Basis, Calendar, Maintenance, Shift
from supervisor.model.shop.orders import Order
from supervisor.model.ticks import MINUTE, to_instant
from supervisor.net.timed.timing import given_schedule
from supervisor.planning.horizon import outlook
from tests.lines import problem_of

# Each with a day on which its clocks change: by an hour, at midnight, by half an hour, or not at all.
CHANGES = [
    ("Europe/Berlin", "2027-03-28"),
    ("Europe/Berlin", "2027-10-31"),
    ("America/New_York", "2027-11-07"),
    ("America/Santiago", "2027-09-05"),
    ("America/Santiago", "2027-04-04"),
    ("Australia/Lord_Howe", "2027-10-03"),
    ("Asia/Kathmandu", "2027-06-06"),
]
DAY = 24 * 60
BEFORE, WEEKS = 14, 6


def random_days(rng):
    return rng.choice([EVERY_DAY, frozenset(range(5)), frozenset(rng.sample(range(7), rng.randint(3, 6)))])


def random_plant(rng, zone, change):
    edges = sorted(rng.sample(range(0, DAY, 120), rng.randint(1, 4)))
    offset, days = rng.choice([0, 0, 30]), random_days(rng)
    shifts = tuple(
        Shift(
            f"s{k}",
            (start + offset) * MINUTE,
            (end + offset - rng.choice([0, 0, 15])) % DAY * MINUTE,
            rng.choice([days, days, random_days(rng)]),
            pause=rng.random() < 0.3,
        )
        for k, (start, end) in enumerate(zip(edges, [*edges[1:], edges[0]], strict=True))
        if k == 0 or rng.random() < 0.8
    )
    holidays = frozenset(change + timedelta(rng.randint(-5, 8)) for _ in range(rng.randint(0, 4)))
    maintenance = []
    for _ in range(rng.randint(0, 3)):
        start, first = rng.randrange(0, DAY, 30), change + timedelta(rng.randint(-4, 2))
        season = rng.choice([(None, None), (first, None), (None, first), (first, first + timedelta(3))])
        span = start * MINUTE, (start + rng.choice([10, 30, 60])) % DAY * MINUTE
        maintenance.append(
            Maintenance(("*",), Basis.DAILY, *span, random_days(rng), *season, rng.random() < 0.3)
        )
    if rng.random() < 0.3:
        maintenance.append(Maintenance(("m1",), Basis.ZERO, 5 * MINUTE, 15 * MINUTE))
    line = problem_of({"a": (rng.randint(5, 20) * MINUTE,)}).line
    calendar = Calendar(zone, shifts if rng.random() < 0.85 else (), holidays)
    return Plant("line", line, (Order("a", rng.randint(1, 25)),), tuple(maintenance), calendar)


class Minutes:
    def __init__(self, plant, change):
        self.plant, first = plant, change - timedelta(BEFORE)
        midnight = datetime.combine(first, datetime.min.time(), UTC)
        self.origin, self.count = to_instant(midnight), WEEKS * 7 * DAY
        self.first_showing, shown = {}, 0
        for minute in range(self.count):
            clock = (midnight + timedelta(minutes=minute)).astimezone(plant.calendar.zone)
            reading = (clock.date() - first).days * DAY + clock.hour * 60 + clock.minute
            while shown <= reading:
                self.first_showing[shown] = minute
                shown += 1
        self.days = {k: first + timedelta(k) for k in range(1, WEEKS * 7 - 3)}
        self.shifts = sorted(
            (span.start, span.stop, shift.pause)
            for k, day in self.days.items()
            for shift in plant.calendar.shifts
            if day.weekday() in shift.days and day not in plant.calendar.holidays
            if (span := self.span(k, shift.start, shift.end))
        )

    def span(self, day, start, end):
        start, end = start // MINUTE, end // MINUTE
        return range(
            self.first_showing[day * DAY + start], self.first_showing[day * DAY + end + DAY * (end <= start)]
        )

    def states(self, zero):
        """For each minute: 0 is open, 1 a pause, 2 closed."""
        states = [2 * bool(self.shifts)] * self.count
        for start, end, pause in self.shifts:
            states[start:] = [0] * (end - start) + [1 if pause else 2] * (self.count - end)
        for k, day in self.days.items():
            if not self.shifts and day in self.plant.calendar.holidays:
                for minute in self.span(k, 0, 0):
                    states[minute] = 2
        for entry in self.plant.maintenance:
            if entry.basis is Basis.ZERO:
                spans = [range(start + 5, start + 15) for start, *_ in self.shifts or [(zero,)]]
            else:
                season = entry.first_day or date.min, entry.last_day or date.max
                days = [
                    k
                    for k, d in self.days.items()
                    if d.weekday() in entry.days and season[0] <= d <= season[1]
                ]
                spans = [self.span(k, entry.start, entry.end) for k in days]
            for minute in (minute for span in spans for minute in span):
                states[minute] = max(states[minute], 1 if entry.pause else 2)
        return states


def worked_through(states, minute, length, parts):
    spans = []
    while len(spans) < parts:
        start, left = minute, length
        while left and states[minute] != 2 and (minute > start or states[minute] == 0):
            left -= states[minute] == 0
            minute += 1
        if left:
            minute += 1
        else:
            spans.append((start, minute))
    return spans


@pytest.mark.parametrize("seed", range(56))
def test_from_every_shifts_start_the_work_fills_the_open_minutes(seed):
    name, day = CHANGES[seed % len(CHANGES)]
    plant = random_plant(random.Random(seed), ZoneInfo(name), date.fromisoformat(day))
    model = Minutes(plant, date.fromisoformat(day))
    around = range((BEFORE - 4) * DAY, (BEFORE + 4) * DAY)
    zeros = [start for start, *_ in model.shifts if start in around] if model.shifts else around[:: DAY - 7]
    assert zeros
    states = model.states(None) if model.shifts else None
    for zero in zeros:
        found = outlook(plant, model.origin + zero * MINUTE)
        assert found.zero == model.origin + zero * MINUTE
        planned = [
            (zero + op.start / MINUTE, zero + op.end / MINUTE)
            for op in given_schedule(found.problem).operations()
        ]
        length = plant.line.products[0].times[0] // MINUTE
        assert planned == worked_through(states or model.states(zero), zero, length, plant.orders[0].quantity)
