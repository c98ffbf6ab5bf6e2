"""Seeded values from the whole range that each reader accepts, and plants, orders and windows of them."""

import csv
import io
import json
from datetime import date, timedelta

from supervisor.model.ticks import DAY, HOUR, MINUTE, SECOND

LONGEST = 366 * DAY
FIRST_DAY, TODAY, LAST_DAY = date(1970, 1, 1), date(2027, 1, 4), date(2199, 12, 31)
MACHINES = ("saw", "press 1", "press 2", "weld", "pack")
PRODUCTS = ("lid", "tray", "frame")
_ZONES = ("UTC", "Europe/Paris", "Pacific/Kiritimati", "Pacific/Pago_Pago", "Australia/Lord_Howe")
_IDS = ("A", "B", "WO-1042", "0", "x" * 100, "été 東京 🔩", "a/b?c#d", "=1+1", "'\"<b>", "-1")
_DAYS = ("mon", "sun", "mon-fri", "weekend", "daily")


class Ranges:
    """Each value is ordinary more often than not, or hardly any plant would get past its first check."""

    def __init__(self, rng, most_parts):
        self.rng, self._most_parts = rng, most_parts

    def chance(self, share):
        return self.rng.random() < share

    def number(self, least, most):
        """One of its two ends, or of any order of magnitude between them."""
        if self.chance(0.25):
            return self.rng.choice((least, most))
        return max(least, round(most ** self.rng.random()))

    def ticks(self, least=0, wild=0.4):
        if self.chance(wild):
            return self.number(least, LONGEST)
        return self.rng.randint(1, 60) * self.rng.choice((SECOND, MINUTE))

    def duration(self, least=0, wild=0.4):
        return f"{self.ticks(least, wild)}us"

    def day(self):
        if self.chance(0.2):
            return TODAY - timedelta(self.number(0, (TODAY - FIRST_DAY).days))
        return TODAY + timedelta(self.number(0, (LAST_DAY - TODAY).days))

    def clock(self):
        ends = ("00:00", "24:00", "00:00:00.000001", "23:59:59.999999", "02:30")
        hour, minute = self.rng.randrange(24), self.rng.randrange(60)
        return self.rng.choice(ends) if self.chance(0.3) else f"{hour:02}:{minute:02}"

    def dated(self):
        return f"{self.day()} {self.clock()}{self.rng.choice(('', '', '', 'Z', '+14:00', '-12:00'))}"

    def moment(self, *, from_now):
        kinds = [self.duration, self.clock, self.dated, self.dated]
        if from_now:
            kinds += [lambda: "now", lambda: f"+{self.duration()}"]
        return self.rng.choice(kinds)()

    def some(self, share, **makers):
        return {key: make() for key, make in makers.items() if self.chance(share)}

    def order_id(self):
        return self.rng.choice(_IDS)

    def order(self, *, from_now=False):
        def moment():
            return str(self.day()) if self.chance(0.2) else self.moment(from_now=from_now)

        quantity = self.number(1, self._most_parts) if self.chance(0.15) else self.rng.randint(1, 3)
        terms = self.some(0.5, due=moment, release=moment, weight=lambda: self.number(1, 1_000_000))
        return {"product": self.rng.choice(PRODUCTS), "quantity": quantity, **terms}

    def window(self, *, from_now=False):
        rng, kind = self.rng, self.rng.choice(("zero", "daily", "dated", "any" if from_now else "dated"))
        window = {"machine": rng.choice((*MACHINES, "press", "*"))}
        if kind == "zero":
            start, end = sorted((self.ticks(), self.ticks()))
            window |= {"start": f"{start}us", "end": f"{end}us"}
        elif kind == "daily":
            first, last = sorted((str(self.day()), str(self.day())))
            window |= {"start": self.clock(), "end": self.clock()}
            window |= self.some(0.3, days=lambda: rng.choice(_DAYS), first_day=lambda: first)
            window |= self.some(0.4, last_day=lambda: last)
        elif kind == "dated":
            window |= dict(zip(("start", "end"), sorted((self.dated(), self.dated())), strict=True))
        else:
            window |= {"start": rng.choice(("now", f"+{self.duration()}")), "end": self.moment(from_now=True)}
        if self.chance(0.25):
            return window | {"duration": self.duration(1), **self.some(0.5, notice=self.duration)}
        return window | self.some(0.25, pause=lambda: True)

    def machines(self):
        rng = self.rng

        def after():
            return self.some(0.25, buffer=lambda: self.number(0, 10**9), transfer=self.duration)

        press = {"stage": "press", **after()}
        tables = (after(), press, press, {"bypass": self.chance(0.7), **after()}, {})
        rows = [{"name": name, "manual": {}, **table} for name, table in zip(MACHINES, tables, strict=True)]
        return {"machines": rows, "overtaking": rng.random() < 0.5}

    def plant(self, machines):
        rng, wild = self.rng, self.rng.choice((0, 0.05, 0.3))
        products = [{"name": name, "times": [self.duration(0, wild) for _ in MACHINES]} for name in PRODUCTS]
        products[0]["times"][3], products[1]["times"][2] = 0, "-"
        plant = {
            "timezone": rng.choice(_ZONES),
            "time_unit": f"{self.number(1, DAY)}us" if self.chance(0.3) else "1min",
            "orders_file": "orders.csv",
            "orders_columns": {"weight": "weight"},
            "maintenance_file": "maintenance.csv",
            "maintenance_columns": {"duration": "duration"},
            "products": products,
            "orders": [self.order() for _ in range(rng.randrange(3))],
            "maintenance": [self.window() for _ in range(rng.randrange(3))],
        }
        return (
            machines
            | plant
            | self.some(0.25, grace=self.duration, failover=self.duration, holidays=self._holidays)
            | self.some(0.2, overhead=lambda: self.duration(0, wild), changeovers=self._changeovers)
            | self.some(0.4, shifts=self._shifts)
        )

    def leap(self):
        """For the line's clock."""
        return self.number(SECOND, 400 * DAY) if self.chance(0.3) else self.rng.randint(MINUTE, 30 * HOUR)

    def _changeovers(self):
        return [{"machine": "*", "from": "*", "to": self.rng.choice(PRODUCTS), "time": self.duration()}]

    def _holidays(self):
        firsts = (self.day() for _ in range(self.rng.randint(1, 3)))
        return [f"{day}..{min(day + timedelta(self.number(0, 365)), LAST_DAY)}" for day in firsts]

    def _shifts(self):
        shift = {"name": "day", "start": self.clock(), "end": self.clock()}
        return [shift | self.some(0.4, days=lambda: self.rng.choice(_DAYS), pause=lambda: True)]


def toml(plant):
    def value(item):
        if isinstance(item, dict):
            return "{" + ", ".join(f"{key} = {value(inner)}" for key, inner in item.items()) + "}"
        if isinstance(item, list):
            return f"[{', '.join(map(value, item))}]"
        return json.dumps(item, ensure_ascii=False)

    return "".join(f"{key} = {value(item)}\n" for key, item in plant.items() if item != [])


def sheet(headings, rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, headings, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def orders_sheet(rows=()):
    return sheet(("id", "product", "quantity", "due", "release", "weight"), rows)


def maintenance_sheet(rows=()):
    headings = ("machine", "start", "end", "days", "first_day", "last_day", "pause", "duration", "notice")
    return sheet(headings, rows)
