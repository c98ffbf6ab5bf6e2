"""Surveys all PLCs of a line at once, through the drivers that will run it."""

import asyncio
from collections.abc import Sequence
from pathlib import Path

from supervisor.links.modbus.station import ModbusStation
from supervisor.links.modbus.survey import survey_modbus
from supervisor.links.opcua.station import OpcUaStation
from supervisor.links.station import LinkError, Station
from supervisor.links.stations import open_stations
from supervisor.links.survey import Survey
from supervisor.model.wiring.links import Link, OpcUaLink, TagMap


async def survey_links(links: Sequence[Link], state_dir: Path) -> list[Survey]:
    if any(isinstance(link, OpcUaLink) for link in links):
        # Now, so that no round trip is measured while it loads.
        import supervisor.links.opcua.survey  # noqa: F401
    stations = open_stations(links, state_dir)
    # One station of a connection at a time: else each would be charged with the others' delays and faults.
    places = [link.endpoint if isinstance(link, TagMap) else "" for link in links]
    turns = {place: asyncio.Lock() for place in places}
    try:
        return await asyncio.gather(
            *(_survey(station, turns[place]) for place, station in zip(places, stations, strict=True))
        )
    finally:
        await asyncio.gather(*(station.close() for station in stations))


async def _survey(station: Station, turn: asyncio.Lock) -> Survey:
    survey = Survey()
    try:
        async with turn:
            if isinstance(station, ModbusStation):
                await survey_modbus(station, survey)
            elif isinstance(station, OpcUaStation):
                from supervisor.links.opcua.survey import survey_opcua

                await survey_opcua(station, survey)
        if isinstance(station, ModbusStation | OpcUaStation):
            survey.decode_bcd(station.link)
    except LinkError as error:
        survey.faults.append(str(error))
    return survey
