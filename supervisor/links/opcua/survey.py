"""Looks at an OPC UA PLC's nodes."""

from supervisor.links.opcua.block import TagBlock
from supervisor.links.opcua.nodes import faults_of, resolve
from supervisor.links.opcua.station import OpcUaStation
from supervisor.links.station import reading_of
from supervisor.links.survey import Survey, TagRow


async def survey_opcua(station: OpcUaStation, survey: Survey) -> None:
    session = await station.connection()
    survey.reachable = True
    nodes = await resolve(session, station.link)
    survey.rows = [TagRow(n.tag, n.text, n.type.name if n.type else "", n.access) for n in nodes]
    survey.faults += faults_of(nodes)
    if sound := [node for node in nodes if node.fault is None and node.is_read]:
        values = (await survey.watch(TagBlock(session, sound).values, lambda read: read.get("alive")))[-1]
        for row, node in zip(survey.rows, nodes, strict=True):
            row.value = values.get(row.tag) if node.is_read else None
        survey.judge(reading_of(station.link, values))
