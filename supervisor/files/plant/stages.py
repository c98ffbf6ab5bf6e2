"""The rules for parallel machines: they stand together, and share their buffer and transfer."""

from collections import Counter
from collections.abc import Container, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from supervisor.files.faults import nearest
from supervisor.files.toml.document import Document, place
from supervisor.files.toml.schema import MachineTable
from supervisor.files.toml.validation import Keys
from supervisor.model.names import fold
from supervisor.model.shop.line import Line, Machine


class StatedTable(NamedTuple):
    keys: Keys
    table: MachineTable


def machines_in_stages(
    document: Document, stated: Sequence[StatedTable], served: Container[int]
) -> tuple[Machine, ...]:
    """Each machine gets what any machine of its stage says about the buffer and the transfer. Those that a
    carrier serves have room of their own, and may differ."""
    machines: list[Machine] = []
    ended: dict[str, str] = {}
    for _, group in groupby(stated, lambda entry: entry.table.stage or entry.keys):
        partners = list(group)
        keys, first = partners[0]
        if first.stage in ended:
            document.fault(
                (*keys, "stage"),
                f"stage {first.stage!r} is split: {machines[-1].name!r} stands between "
                f"{ended[first.stage]!r} and {first.name!r}; list a stage's machines one after the other",
            )
        elif first.stage:
            ended[first.stage] = partners[-1].table.name
        is_last = partners[-1].keys[1] == len(document.top["machines"]) - 1 and not document.has_routes
        are_served = [len(machines) + nth in served for nth in range(len(partners))]
        _require_unserved_together(document, partners, are_served)
        buffers, transfers = (
            _for_each(document, partners, are_served, key, is_last) for key in ("buffer", "transfer")
        )
        machines += (
            Machine(
                table.name,
                buffer,
                transfer or 0,
                table.stage,
                table.bypass,
                needs=table.needs,
                setup_by=table.setup_by,
                position=table.position,
                store=table.store,
            )
            for (_, table), buffer, transfer in zip(partners, buffers, transfers, strict=True)
        )
    if document.any_product_has("times"):
        _doubt_slips(document, stated)
    return tuple(machines)


def doubt_shadowed_stage(document: Document, keys: Keys, line: Line, names: Sequence[str]) -> None:
    """A machine that is named like a stage wins, and the stage's other machines would be passed over."""
    for stage in line.stages:
        if len(stage.machines) == 1:
            continue
        for name in names:
            if name in line.position_of and fold(name) == fold(stage.name):
                sentence = f"{name!r} is read as the machine, and not as the stage; rename one of them"
                document.doubt((*keys, "machine"), sentence)


def misspelt_stage(line: Line, index: int) -> tuple[int, str] | None:
    """Where this stage and a neighbour seem meant to be one: the odd machine's position, and a sentence."""
    for first, second in pairwise(line.stages[max(0, index - 1) : index + 2]):
        odd, usual = (first, second) if len(first.machines) < len(second.machines) else (second, first)
        machine, partner = line.machines[odd.machines[0]], line.machines[usual.machines[0]]
        if machine.stage and partner.stage and nearest(fold(machine.stage), [fold(partner.stage)]):
            return odd.machines[0], (
                f"{machine.stage!r} is not {partner.stage!r}, so each part visits both {partner.name!r} and "
                f"{machine.name!r}"
            )
    return None


def _doubt_slips(document: Document, stated: Sequence[StatedTable]) -> None:
    """A slip in a stage's name would put parallel machines in series, and each part would visit both."""
    sizes = Counter(table.stage for _, table in stated)
    for first, second in pairwise(stated):
        lone, other = (second, first) if sizes[second.table.stage] == 1 else (first, second)
        name, near = lone.table.stage, other.table.stage
        if name and near and sizes[name] == 1 and nearest(fold(name), [fold(near)], cutoff=0.8):
            sentence = (
                f"{name!r} is not {near!r}, so each part visits both {first.table.name!r} and "
                f"{second.table.name!r}; if they are parallel spell it alike, or else leave `stage` out"
            )
            document.doubt((*lone.keys, "stage"), sentence)


def _require_unserved_together(
    document: Document, partners: Sequence[StatedTable], are_served: list[bool]
) -> None:
    """The machines of one stage share a buffer."""
    unserved = [nth for nth, is_served in enumerate(are_served) if not is_served]
    for before, after in pairwise(unserved):
        if after > before + 1:
            first, between, last = (partners[nth].table.name for nth in (before, before + 1, after))
            document.fault(
                (*partners[after].keys, "stage"),
                f"a carrier serves {between!r}, which stands between {first!r} and {last!r}; add those to "
                "`serves`, or list the machines that no carrier serves one after the other",
            )


def _for_each(
    document: Document, partners: Sequence[StatedTable], are_served: list[bool], key: str, is_last: bool
) -> list[int | None]:
    own = [key in table.model_fields_set for _, table in partners]
    if not (any(are_served) and all(own)):
        return [_agreed(document, partners, key, is_last)] * len(partners)
    unserved = [partner for partner, is_served in zip(partners, are_served, strict=True) if not is_served]
    _agreed(document, unserved, key, is_last)
    return [getattr(table, key) for _, table in partners]


def _agreed(document: Document, partners: Sequence[StatedTable], key: str, is_last: bool) -> int | None:
    stating = [(keys, table) for keys, table in partners if key in table.model_fields_set]
    if not stating:
        return None
    first_keys, first = stating[0]
    value: int = getattr(first, key)
    for keys, table in stating[1:]:
        if getattr(table, key) != value:
            document.fault(
                (*keys, key),
                f"{table.name!r} disagrees with {first.name!r} ({place(first_keys)}) about the {key} of "
                f"stage {table.stage!r}; state it once for the stage, or the same on each of its machines",
            )
    if is_last and (value or key == "buffer"):
        document.doubt((*first_keys, key), "has no effect, because no machine follows; remove it")
    return value
