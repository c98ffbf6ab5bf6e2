"""Why a machine stood, or a part was scrapped, in the plant's own words."""

from collections.abc import Iterable
from dataclasses import dataclass

from supervisor.model.names import fold


@dataclass(frozen=True)
class Reason:
    name: str
    fault_codes: tuple[int, ...] = ()
    """Stops with these codes get it by themselves."""
    planned: bool = False
    """Its stops are no loss."""


def reason_named(reasons: Iterable[Reason], name: str) -> Reason | None:
    return next((reason for reason in reasons if fold(reason.name) == fold(name)), None)


def reason_for_code(reasons: Iterable[Reason], code: int) -> Reason | None:
    return next((reason for reason in reasons if code in reason.fault_codes), None)
