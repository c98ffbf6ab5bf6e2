"""One machine's nodes in one session."""

from collections.abc import Mapping, Sequence

from asyncua.ua.attribute_ids import AttributeIds

from supervisor.links.opcua.nodes import LARGEST, Node, faults_of, resolve
from supervisor.links.opcua.polling import AttributeRead
from supervisor.links.opcua.session import Session
from supervisor.links.station import LinkError
from supervisor.model.wiring.links import OpcUaLink
from supervisor.model.wiring.tags import WRITTEN_TAGS


class TagBlock:
    def __init__(self, session: Session, nodes: Sequence[Node]) -> None:
        self._session = session
        # A reading can tear, above all when it is split. With `alive` first the PLC's other tags are no older
        # than it, and with the supervisor's last a cold restart in the middle shows in them.
        read = (node for node in nodes if node.is_read)
        self._read = sorted(read, key=lambda node: (node.tag != "alive", node.tag in WRITTEN_TAGS))
        self._written = {node.tag: node for node in nodes if node.is_written}
        self._reading = AttributeRead([(node.id, AttributeIds.Value) for node in self._read])
        self._command = 0
        """As it was last read or written."""

    async def values(self) -> dict[str, int]:
        values: dict[str, int] = {}
        for node, found in zip(self._read, await self._session.read(self._reading), strict=True):
            number = node.number(found)
            if number is None:
                fault = node.why_no_number(found)
                raise LinkError(f"{self._session.url}: tag {node.tag} ({node.text}) is {fault}")
            values[node.tag] = number
        return values

    async def read(self) -> dict[str, int]:
        await self._session.renew_if_due()
        values = await self.values()
        self._command = values.get("command", 0)
        return values

    async def write(self, values: Mapping[str, int]) -> None:
        items = []
        for tag in sorted(values, key=lambda tag: tag == "command"):
            node = self._written[tag]
            assert node.type is not None
            if not 0 <= values[tag] <= LARGEST[node.type]:
                raise LinkError(
                    f"{self._session.url}: tag {tag} is of type {node.type.name}, which is too narrow for "
                    f"{values[tag]}; declare it wider"
                )
            items.append((node, values[tag]))
        # A start was decided for this moment, and a late heartbeat could set off a command that waits.
        self._command = values.get("command", self._command)
        await self._session.write(items, perishable=bool(self._command or values.get("start")))


async def find_block(session: Session, link: OpcUaLink) -> TagBlock:
    nodes = await resolve(session, link)
    if faults := faults_of(nodes):
        raise LinkError(f"{session.url}: {'. Also, '.join(faults)}")
    return TagBlock(session, nodes)
