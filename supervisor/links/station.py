"""One machine's tags, whatever carries them."""

from collections.abc import Mapping
from typing import Protocol

from supervisor.model.wiring.links import NotBcdError, PlcLink, Reading


class LinkError(Exception):
    """The message names the cause and the remedy. The caller adds the machine."""

    def __init__(self, message: str, *, unanswered: bool = False) -> None:
        super().__init__(message)
        self.unanswered = unanswered
        """True when a write may have reached the PLC."""


def reading_of(link: PlcLink, values: Mapping[str, int]) -> Reading:
    try:
        return link.reading(values)
    except NotBcdError as error:
        raise LinkError(f"{link.describe()}: {error}") from None


class Station(Protocol):
    @property
    def renewing(self) -> bool:
        """The connection is changing its keys, with a time-out of its own. Meanwhile nothing can be read."""

    async def read(self) -> Reading | None:
        """All tags. Connects if need be."""

    async def write(self, values: Mapping[str, int]) -> None:
        """Write only these tags, once, on the connection of the last good read; else fail without sending."""

    async def reset(self) -> None:
        """Drop the connection. Nothing more is written until a read has succeeded."""

    async def close(self) -> None:
        """Give up this station's share of the connection, for good."""
