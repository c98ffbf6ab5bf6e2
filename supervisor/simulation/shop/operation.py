"""What a simulated machine or carrier did. Each cycle of a lot is an operation here."""

from dataclasses import dataclass

from supervisor.model.ticks import Ticks


@dataclass(slots=True)
class SimulatedOperation:
    job: int
    recipe: int
    machine: int
    """Its position in the line."""
    start: Ticks
    end: Ticks | None = None
    aborted: bool = False
    rejected: bool = False
    unasked: bool = False
    """Such as a setter's trial. Whoever runs it does without the plan's people."""
    forgotten: bool = False
    """Its PLC lost its memory before it started another."""
    step: int | None = None
    """From 0, in its product's route: the likeliest one. None if the floor cannot tell."""
    time: Ticks = 0
    """That step's on this machine, by the plant file."""
    setup: Ticks = 0
    """The same, whether it is due or not."""
    pieces: int = 0
    """What it makes. Until the floor has begun it: what is left of a quantity, or 0."""
    per_cycle: int = 1
    goes_on: bool = False
    """It is a further cycle of its part's step."""
    needs: tuple[str, ...] = ()
    holds: tuple[str, ...] = ()
    """Its step's resources, as far as every likely step has them."""
    kept: tuple[str, ...] = ()
    kept_since: Ticks = 0
    """What its part has held on to, from the end of the cycle before."""


@dataclass(slots=True)
class SimulatedMove:
    """What a simulated carrier did."""

    job: int
    recipe: int
    carrier: int
    """Its position in the line."""
    source: int
    target: int
    """Both as its PLC was told them. An empty run has source 0."""
    start: Ticks
    end: Ticks | None = None
    aborted: bool = False
    origin: int | None = None
    destination: int | None = None
    """The machines or stores at those positions, if the carrier serves any."""
