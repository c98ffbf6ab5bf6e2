"""The names and the notation that a file has set so far."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace

from pydantic import ValidationInfo

from supervisor.files.values.names import Names
from supervisor.files.values.times import Notation
from supervisor.model.plant import Plant
from supervisor.model.shop.line import Line


@dataclass
class Scope:
    """What has been read so far, which later values are checked against."""

    notation: Notation = field(default_factory=Notation)
    machines: Names = field(default_factory=lambda: Names("machine"))
    products: Names = field(default_factory=lambda: Names("product"))
    stages: Names = field(default_factory=lambda: Names("stage"))
    families: Names = field(default_factory=lambda: Names("family"))
    resources: Names = field(default_factory=lambda: Names("resource"))
    reasons: Names = field(default_factory=lambda: Names("reason"))
    line: Line | None = None
    """Once its machines and products have been read without a fault."""
    entry: str = ""
    """The table or row that is being read, as a message names it."""
    _owners: dict[Hashable, str] = field(default_factory=dict)

    @classmethod
    def of(cls, plant: Plant) -> "Scope":
        """For values that come later, as a command's do."""
        scope = cls(Notation(plant.time_unit, plant.calendar.zone, plant.date_order), line=plant.line)
        for machine in plant.line.machines:
            scope.machines.add(machine.name)
            if machine.stage:
                scope.stages.add(machine.stage)
        for product in plant.line.products:
            scope.products.add(product.name)
        for resource in plant.line.resources:
            scope.resources.add(resource.name)
        for reason in plant.reasons:
            scope.reasons.add(reason.name)
        return scope

    def copy(self) -> "Scope":
        """What a spreadsheet claims stays in the copy, so that it can be read again."""
        return replace(self, _owners=dict(self._owners))

    def claim(self, *key: Hashable) -> str | None:
        """Take something that only one entry may have. Gives the entry that has it already, if any."""
        owner = self._owners.setdefault(key, self.entry)
        return None if owner == self.entry else owner


def scope_of(info: ValidationInfo) -> Scope:
    assert isinstance(info.context, Scope)
    return info.context
