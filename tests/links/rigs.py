"""Stations and simulated PLCs in the test's own event loop."""

import asyncio
from contextlib import asynccontextmanager
from pathlib import Path

import pytest

from supervisor.links.station import LinkError
from supervisor.links.stations import open_stations
from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.ticks import HOUR
from supervisor.simulation.served import ServedPlant

SHORT = 400_000
"""The timeout of a link that is meant to time out."""
LONG = 20_000_000


@asynccontextmanager
async def plant_of(*links):
    """Its machines are a, b, c and so on, and an operation outlasts any test."""
    line = Line(tuple(map(Machine, "abcdefgh"[: len(links)])), (Product("p", 1, (HOUR,) * len(links)),))
    async with ServedPlant(line, links, free_ports=True) as plant:
        yield plant


@asynccontextmanager
async def stations_of(links, state_dir=Path("unused")):
    stations = open_stations(links, state_dir)
    try:
        yield stations
    finally:
        for station in stations:
            await station.close()


@asynccontextmanager
async def rig(*links, state_dir=Path("unused")):
    async with plant_of(*links) as plant, stations_of(plant.links, state_dir) as stations:
        yield plant, *stations


async def reading(station):
    """As the daemon does, try until the link is up."""
    async with asyncio.timeout(60):
        while True:
            try:
                return await station.read()
            except LinkError:
                await asyncio.sleep(0.02)


async def failure(call):
    with pytest.raises(LinkError) as caught:
        await call
    return caught.value
