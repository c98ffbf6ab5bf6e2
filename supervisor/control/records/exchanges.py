"""What passed between the line and the people and programs around it."""

from dataclasses import dataclass
from typing import Literal

from supervisor.model.ticks import Instant


@dataclass(frozen=True)
class Change:
    period: int
    at: Instant
    """On the wall clock."""
    by: str
    what: str


@dataclass(frozen=True)
class ProductionEvent:
    """For outside programs. The journal numbers it."""

    kind: Literal["part_finished", "part_scrapped", "order_finished"]
    at: Instant
    """On the wall clock."""
    order: str | None
    product: str
    job: str | None = None
    pieces: int | None = None


@dataclass(frozen=True)
class Answered:
    """A request that came with an idempotency key, and the answer that a repeat of it gets."""

    by: str
    key: str
    at: Instant
    """On the wall clock."""
    request: str
    answer: str
