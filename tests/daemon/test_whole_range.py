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
from tests.daemon.ranges import MACHINES, Ranges, maintenance_sheet, orders_sheet, toml

FIRST, SEEDS = int(os.environ.get("RANGE_FIRST", 0)), int(os.environ.get("RANGE_SEEDS", 4))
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
                return await self.daemon.until()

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
        }
        for step in (*self.rng.choices(list(steps), list(steps.values()), k=STEPS), self.restart):
            print(step.__name__)
            await step()
            await self.look()

    async def look(self):
        status = await self.daemon.until()
        assert [a for a in status["alarms"] if a["kind"] in ("no_plan", "planner", "journal")] == []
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
