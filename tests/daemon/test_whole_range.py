"""No input can end the daemon, or keep it from starting. `make soak` plays more seeds than these."""

import os
from collections import Counter
from contextlib import suppress
from random import Random
from urllib.parse import quote

import pytest

from supervisor.model.errors import InputError
from supervisor.model.ticks import DAY
from supervisor.remote.client import RefusedError
from tests.daemon.in_process import in_process
from tests.daemon.ranges import LONGEST, MACHINES, Ranges, maintenance_sheet, orders_sheet, toml

FIRST, SEEDS = int(os.environ.get("RANGE_FIRST", 0)), int(os.environ.get("RANGE_SEEDS", 2))
MOST_PARTS = int(os.environ.get("RANGE_PARTS", 30))
STEPS = 25


def demands(stored):
    """What the line has been told to do, as against what it has done."""
    orders = {(a.id, a.product, a.quantity, a.withdrawn) for a in stored.accounts if a.source == "command"}
    return orders, stored.entries.last_id, stored.accepted


class Player:
    def __init__(self, daemon, seed):
        self.daemon, self.values = daemon, Ranges(Random(seed), MOST_PARTS)
        self.rng, self.machines, self.taken = self.values.rng, self.values.machines(), Counter()

    async def begin(self):
        self.daemon.write("orders.csv", orders_sheet())
        self.daemon.write("maintenance.csv", maintenance_sheet())
        while True:
            self._write("line.toml", toml(self.values.plant(self.machines)))
            try:
                await self.daemon.start()
            except InputError:
                await self.daemon.ended()
            else:
                return await self.look()

    async def play(self):
        steps = {
            self.order: 5,
            self.window: 5,
            self.edit: 2,
            self.plant_file: 2,
            self.orders_file: 2,
            self.maintenance_file: 2,
            self.work: 3,
            self.time_passes: 2,
            self.restart: 1,
            self.reboot: 0.5,
        }
        for step in (*self.rng.choices(list(steps), list(steps.values()), k=STEPS), self.restart):
            print(step.__name__)
            await step()
            await self.look()

    async def look(self):
        status = await self.daemon.until()
        failures = [a["message"] for a in status["alarms"] if a["kind"] in ("no_plan", "planner", "journal")]
        # The planner declines to search such a problem, by name, and the line keeps the plan that it has.
        assert [message for message in failures if "too long to plan" not in message] == []
        assert [entry for entry in self.daemon.logs if "fault of ours" in entry["event"]] == []
        assert [entry for entry in self.daemon.logs if "could not be read" in entry["event"]] == []
        for command in ("order_list", "maintenance_list", "report"):
            await self.daemon.ask(command)

    async def order(self):
        order_id, terms = self.values.order_id(), self.values.order(from_now=True)
        if self.values.chance(0.15):
            await self._send("quote", {}, "POST", "/quotes", terms)
        else:
            await self._send("order_put", {"id": order_id}, "PUT", f"/orders/{quote(order_id, '')}", terms)

    async def window(self):
        window = self.values.window(from_now=True) | self.values.some(0.15, dry_run=lambda: True)
        await self._send("maintenance_add", {}, "POST", "/maintenance", window)

    async def edit(self):
        number, order_id = self.rng.randint(1, 6), self.values.order_id()
        route = f"/maintenance/{number}"
        choices = (
            ("maintenance_move", {"id": number}, "PATCH", route, self.values.window(from_now=True)),
            ("maintenance_remove", {"id": number}, "DELETE", route, None),
            ("order_cancel", {"id": order_id}, "DELETE", f"/orders/{quote(order_id, '')}", None),
        )
        await self._send(*self.rng.choice(choices))

    async def plant_file(self):
        await self._reload("line.toml", toml(self.values.plant(self.machines)))

    async def orders_file(self):
        rows = [{"id": f"E{k}", **self.values.order()} for k in range(self.rng.randint(1, 3))]
        await self._reload("orders.csv", orders_sheet(rows))

    async def maintenance_file(self):
        rows = [self.values.window() for _ in range(self.rng.randint(1, 2))]
        await self._reload("maintenance.csv", maintenance_sheet(rows))

    async def work(self):
        for machine in self.rng.choices(MACHINES, k=6):
            self.daemon.now += self.values.ticks(wild=0)
            with suppress(RefusedError):
                await self.daemon.ask("confirm", machine=machine, reject=self.values.chance(0.1))
                self.taken["confirm"] += 1

    async def time_passes(self):
        if self.values.chance(0.3):
            self.daemon.skew = self.rng.choice((-1, 0, 1)) * self.values.number(1, 55 * 365) * DAY
        else:
            self.daemon.now += self.values.leap()
        print(self.daemon.now, self.daemon.skew)
        await self.daemon.ticked()

    async def restart(self):
        await self.daemon.stop()
        before = demands(self.daemon.stored())[0]
        await self.daemon.restart()
        assert demands(self.daemon.stored())[0] == before

    async def reboot(self):
        """A PC whose battery is flat wakes up in 1970."""
        wall = self.rng.choice((0, self.values.number(1, 230 * 365) * DAY, self.daemon.now + DAY))
        print(wall)
        await self.daemon.reboot(wall)

    async def _send(self, command, named, method, route, body):
        print(command, named, body)
        before = demands(self.daemon.stored())
        if self.values.chance(0.5):
            answer = await self.daemon.http(method, route, body)
            assert answer.code in (200, 201, 404, 409, 422), answer.text
            is_taken = answer.code < 300
        else:
            is_taken = False
            with suppress(RefusedError):
                is_taken = bool(await self.daemon.ask(command, **named, **body or {}))
        self.taken[command] += is_taken
        assert is_taken or demands(self.daemon.stored()) == before

    async def _reload(self, name, text):
        self._write(name, text)
        try:
            await self.daemon.ask("reload")
            self.taken[name] += 1
        except RefusedError as error:
            print("refused:", error)

    def _write(self, name, text):
        print(text)
        self.daemon.write(name, text)


@pytest.mark.parametrize("seed", range(FIRST, FIRST + SEEDS))
async def test_values_from_the_whole_range_neither_end_the_daemon_nor_keep_it_from_starting(tmp_path, seed):
    async with in_process(tmp_path) as daemon:
        player = Player(daemon, seed)
        await player.begin()
        await player.play()
    print(player.taken)
    assert player.taken.total() >= 3


ORDER = {"product": "lid", "quantity": 1}
WINDOW = {"machine": "saw", "start": "2027-03-01 08:00", "end": "2027-03-01 09:00"}
DAILY = {"machine": "saw", "start": "08:00", "end": "09:00"}
TOO_LONG = f"{LONGEST + 1}us"
ORDERS_PAST_A_LIMIT = [
    *({"quantity": count} for count in (-1, 1.5, 10_001, 10**9 + 1, 10**30)),
    *({"weight": weight} for weight in (0, 1_000_001, 1e308)),
    *({"due": time} for time in ("1969-12-31 23:59", "2200-01-01", "9999-12-31", "24:01", TOO_LONG)),
    *({"release": time} for time in ("0001-01-01", "2200-01-01 00:00", "2027-02-30", -1, "0.1us")),
]
WINDOWS_PAST_A_LIMIT = [
    WINDOW | {"end": "2200-01-01 00:00"},
    WINDOW | {"start": "1969-12-31 23:59"},
    WINDOW | {"end": "2027-03-01 09:00+15:00"},
    WINDOW | {"duration": "61min"},
    WINDOW | {"duration": "1min", "notice": TOO_LONG},
    DAILY | {"last_day": "2200-01-01"},
    DAILY | {"first_day": "1969-12-31"},
    DAILY | {"start": 0, "end": TOO_LONG},
]
PLANTS_PAST_A_LIMIT = [
    *({key: TOO_LONG} for key in ("grace", "overhead", "failover")),
    *({"time_unit": unit} for unit in ("0s", "25h")),
    {"holidays": ["2200-01-01"]},
    {"products": [{"name": "lid", "times": [TOO_LONG]}]},
    {"products": [{"name": "lid", "times": ["366d"]}], "orders": [ORDER | {"quantity": 101}]},
    *({"orders": [ORDER | change]} for change in ORDERS_PAST_A_LIMIT),
    *({"maintenance": [window]} for window in WINDOWS_PAST_A_LIMIT),
]
PLANT = {
    "timezone": "UTC",
    "orders_file": "orders.csv",
    # A bad value in a column that was only guessed at is left unread, with a doubt.
    "orders_columns": {key: key for key in ("due", "release", "weight")},
    "maintenance_file": "maintenance.csv",
    "maintenance_columns": {key: key for key in ("duration", "notice", "first_day", "last_day")},
    "machines": [{"name": "saw", "manual": {}}],
    "products": [{"name": "lid", "times": [60]}],
}


async def test_a_value_past_a_limit_is_refused_at_once_with_nothing_stored(tmp_path):
    sound = {
        "line.toml": toml(PLANT),
        "orders.csv": orders_sheet(),
        "maintenance.csv": maintenance_sheet(),
    }
    files = [
        *(("line.toml", toml(PLANT | change)) for change in PLANTS_PAST_A_LIMIT),
        *(("orders.csv", orders_sheet([{"id": "A"} | ORDER | change])) for change in ORDERS_PAST_A_LIMIT),
        *(("maintenance.csv", maintenance_sheet([window])) for window in WINDOWS_PAST_A_LIMIT),
    ]
    orders = [*ORDERS_PAST_A_LIMIT, {"due": f"+{TOO_LONG}"}, {"product": "\ud800"}, {"due": "\0"}]
    async with in_process(tmp_path) as daemon:
        for name, text in sound.items():
            daemon.write(name, text)
        await daemon.start()
        await daemon.until()
        await daemon.ask("hold")
        before = demands(daemon.stored())
        for name, text in files:
            daemon.write(name, text)
            with pytest.raises(RefusedError, match=f"{name}|past the limit"):
                await daemon.ask("reload")
            daemon.write(name, sound[name])
            assert demands(daemon.stored()) == before, text
        for change in orders:
            assert (await daemon.http("PUT", "/orders/A", ORDER | change)).code == 422, change
        for window in WINDOWS_PAST_A_LIMIT:
            assert (await daemon.http("POST", "/maintenance", window)).code == 422, window
        commands = [
            *(("order_put", {"id": "A"} | ORDER | change) for change in orders),
            *(("order_put", {"id": name} | ORDER) for name in ("x" * 101, "\ud800", "a\0b", "")),
            *(("maintenance_add", window) for window in WINDOWS_PAST_A_LIMIT),
            *(("resolve", {"job": job, "scrap": True}) for job in ("\ud800", "9" * 30)),
            ("maintenance_remove", {"id": 2**62}),
        ]
        for command, arguments in commands:
            with pytest.raises(RefusedError) as refusal:
                await daemon.ask(command, **arguments)
            assert refusal.value.code in ("bad_input", "not_found"), (arguments, refusal.value)
        assert (await daemon.restart())["alarms"] == []
        assert (demands(daemon.stored()), daemon.stored().accounts) == (before, ())
