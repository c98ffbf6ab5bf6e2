"""What a simulated machine did."""

from dataclasses import dataclass

from supervisor.model.ticks import Ticks


@dataclass(slots=True)
class Operation:
    job: int
    recipe: int
    machine: int
    """Its position in the line."""
    start: Ticks
    end: Ticks | None = None
    aborted: bool = False
    rejected: bool = False
    forgotten: bool = False
    """Its PLC lost its memory before it started another."""
    step: int | None = None
    """From 0, in its product's route: the likeliest one. None if the floor cannot tell."""
    time: Ticks = 0
    """That step's on this machine, by the plant file."""
