"""The kinds of value that files hold. A plant file's key and a spreadsheet's column share them."""

import re
from collections.abc import Callable
from datetime import date, time
from typing import Annotated, Any

from pydantic import PlainValidator

from supervisor.files.faults import nearest, shown
from supervisor.files.values.dates import parse_clock
from supervisor.files.values.days import parse_day, parse_days
from supervisor.files.values.names import Names, parse_name
from supervisor.files.values.numbers import BY_HAND, parse_count, parse_number
from supervisor.files.values.scope import Scope, scope_of
from supervisor.model.limits import MAX_PARTS, MAX_WEIGHT
from supervisor.model.names import fold
from supervisor.model.shop.calendar import Moment
from supervisor.model.shop.changeovers import Group, Rank
from supervisor.model.shop.line import EVERY_MACHINE
from supervisor.model.shop.routes import StepName
from supervisor.model.ticks import DAY, Ticks

MAX_COUNT = 1_000_000
"""Of one resource."""
MAX_RECIPE = 32_767
MAX_FAULT_CODE = 2**32
MAX_QUANTITY = 10**9
"""Pieces of one order, with what is done. Only the lots that are left count towards the limit of parts."""
PIECES = "pcs?|pces?|pieces?|pièces?|parts?|units?|ea|each|stk?|stück"
_YES = ("true", "yes", "1", "x", "vrai", "oui", "wahr", "ja")
_NO = ("false", "no", "0", "faux", "non", "falsch", "nein")
_COUNT_UNIT = re.compile(rf"(?<=[0-9\s])(?:{PIECES})\.?$", re.IGNORECASE)


def _read_by(parse: Callable[[Any, Scope], object]) -> PlainValidator:
    return PlainValidator(lambda value, info: parse(value, scope_of(info)))


def _new_name(kind: str, value: object, scope: Scope) -> str:
    name = parse_name(value)
    if owner := scope.claim(kind, fold(name)):
        raise ValueError(
            f"{name!r} is already the name of {owner} (letter case and spaces make no difference); "
            f"give each {kind} its own name"
        )
    lists = {
        "machine": scope.machines,
        "product": scope.products,
        "resource": scope.resources,
        "reason": scope.reasons,
    }
    if names := lists.get(kind):
        names.add(name)
    return name


def _shared_name(names: Names, value: object) -> str:
    """A stage's or a family's, in the spelling that it first had."""
    name = parse_name(value)
    if not (known := names.spelling(name)):
        names.add(name)
    return known or name


def items_of(value: object, *known: Names) -> list[object]:
    """A list, or text with commas or semicolons, which is how a cell or a flag holds one."""
    if isinstance(value, str) and not any(names.knows(value) for names in known):
        return [item.strip() for item in re.split("[,;]", value) if item.strip()] or [value]
    if value == []:
        raise ValueError('is empty; give a name, a list of names, or "*"')
    return value if isinstance(value, list) else [value]


def parse_machines(value: object, scope: Scope) -> tuple[str, ...]:
    def named(item: object) -> str:
        if not scope.machines.knows(item):
            if scope.stages.knows(item):
                return scope.stages.find(item)
            if item == EVERY_MACHINE:
                return EVERY_MACHINE
        return scope.machines.find(item, also=scope.stages)

    return tuple(dict.fromkeys(map(named, items_of(value, scope.machines, scope.stages))))


def names_machines(value: object, scope: Scope) -> bool:
    """Quicker than a refusal, which looks for advice."""
    items = items_of(value, scope.machines, scope.stages)
    return all(
        scope.machines.knows(item) or scope.stages.knows(item) or item == EVERY_MACHINE for item in items
    )


def parse_closed(value: object, scope: Scope) -> tuple[str, ...]:
    """What a window takes out: machines as `parse_machines` reads them, and resources."""

    def named(item: object) -> tuple[str, ...]:
        if scope.resources.knows(item):
            return (scope.resources.find(item),)
        try:
            return parse_machines([item], scope)
        except ValueError:
            known = {fold(name): name for name in scope.resources.all()}
            if close := nearest(fold(str(item)), list(known), cutoff=0.8):
                raise ValueError(
                    f"unknown machine or resource {shown(item)}; did you mean {known[close]!r}?"
                ) from None
            raise

    items = items_of(value, scope.machines, scope.stages, scope.resources)
    return tuple(dict.fromkeys(name for item in items for name in named(item)))


def names_closed(value: object, scope: Scope) -> bool:
    items = items_of(value, scope.machines, scope.stages, scope.resources)
    return all(scope.resources.knows(item) or names_machines([item], scope) for item in items)


def parse_resources(value: object, scope: Scope) -> tuple[str, ...]:
    """A name that is given twice takes two."""
    return () if value == [] else tuple(map(scope.resources.find, items_of(value, scope.resources)))


def parse_away(value: object) -> int:
    return parse_count(value, None, least=1, most=MAX_COUNT)


def _fault_codes(value: object, scope: Scope) -> tuple[int, ...]:
    items = value if isinstance(value, list) else [value]
    codes = tuple(parse_count(item, None, least=-MAX_FAULT_CODE, most=MAX_FAULT_CODE) for item in items)
    for code in codes:
        if not code:
            raise ValueError("has 0, which a PLC reports when it has no code; remove it")
        if owner := scope.claim("fault code", code):
            raise ValueError(f"has {code}, and so has {owner}; give each code one reason")
    return codes


def _counts(value: object) -> int | dict[str, int]:
    if not isinstance(value, dict):
        return parse_count(value, None, most=MAX_COUNT)
    if not value:
        raise ValueError("is empty; write a number, or one for each shift: { early = 3, late = 2 }")
    return {shift: parse_count(count, None, most=MAX_COUNT) for shift, count in value.items()}


def _groups(value: object, scope: Scope) -> tuple[Group, ...]:
    def named(item: object) -> Group:
        if not scope.products.knows(item):
            if scope.families.knows(item):
                return Group(Rank.FAMILY, scope.families.find(item))
            if item == "*":
                return Group(Rank.ANY)
        return Group(Rank.PRODUCT, scope.products.find(item, also=scope.families))

    return tuple(dict.fromkeys(map(named, items_of(value, scope.products, scope.families))))


def _is_dash(value: object) -> bool:
    return isinstance(value, str) and value.strip() in ("-", "–", "—")


def _product_time(value: object, scope: Scope) -> Ticks | None:
    return None if _is_dash(value) else scope.notation.duration(value)


def parse_per_cycle(value: object, mark: str | None = None) -> int:
    if parse_number(value, mark) == 0:
        raise ValueError("is 0, so no cycle would make anything; write the pieces that one cycle makes")
    return parse_count(value, mark, least=1, most=MAX_QUANTITY)


def _lot(value: object) -> int | None:
    if isinstance(value, str) and fold(value) == "order":
        return None
    try:
        return parse_count(without_pieces(value), None, least=1, most=MAX_QUANTITY)
    except ValueError:
        raise ValueError(
            f"{shown(value)} is no size for a lot; write the pieces that move together, from 1 to "
            f'{MAX_QUANTITY:,}, or "order"'
        ) from None


def _per_cycle(value: object, _: Scope) -> int:
    return 1 if _is_dash(value) else parse_per_cycle(value)


def _setup(value: object, scope: Scope) -> Ticks:
    return _product_time(value, scope) or 0


def _by_machine(parse: Callable[[object, Scope], object], *, or_for_all: bool = False) -> PlainValidator:
    """A table by machine or stage, or with `or_for_all` also one value."""

    def read(value: object, scope: Scope) -> dict[str | None, object]:
        if not isinstance(value, dict):
            if or_for_all and not isinstance(value, list):
                return {None: parse(value, scope)}
            raise ValueError(f'{shown(value)} names no machines; write a table such as {{ "mill 1" = 28 }}')
        values: dict[str | None, object] = {}
        for names, stated in value.items():
            for name in parse_machines(names, scope):
                if name in values:
                    raise ValueError(f"has two values for {name!r}; remove one")
                values[name] = parse(stated, scope)
        return values

    return _read_by(read)


def parse_flag(value: object) -> bool:
    word = str(value).strip().lower()
    if word not in _YES + _NO:
        raise ValueError(f"{shown(value)} is neither true nor false; write one of them")
    return word in _YES


def parse_id(value: object) -> str | None:
    if isinstance(value, str) and not value.strip():
        return None
    name = parse_name(value)
    if re.fullmatch(r"[0-9][.,][0-9]+E\+[0-9]+", name):
        raise ValueError(f"{name!r} is a long id that a spreadsheet has rounded; format the column as text")
    return name


def _order_id(value: object, scope: Scope) -> str | None:
    name = parse_id(value)
    if name and (owner := scope.claim("order", fold(name))):
        raise ValueError(f"order id {name!r} is repeated from {owner}; give each order its own id")
    return name


def without_pieces(value: object) -> object:
    """The number in "12 pcs"."""
    return _COUNT_UNIT.sub("", value.strip()) if isinstance(value, str) and len(value) < 100 else value


def parse_weight(value: object) -> int:
    return parse_count(value, None, least=1, most=MAX_WEIGHT)


def parse_step_name(value: object) -> StepName:
    name = parse_name(value)
    return value if isinstance(value, int) else name


def parse_quantity(value: object, scope: Scope) -> int:
    value = without_pieces(value)
    # A count has no decimals, so even by hand "1.000" may be a thousand.
    mark = None if scope.notation.decimal_mark == BY_HAND else scope.notation.decimal_mark
    if isinstance(value, str) and len(value) < 5 and value.isascii() and value.isdigit():
        return int(value)
    if parse_number(value, mark) > MAX_QUANTITY:
        raise ValueError(
            f"{shown(value)} is far past the limit of {MAX_PARTS:,} parts a plan, and of "
            f"{MAX_QUANTITY:,} pieces an order; check its digits"
        )
    if parse_number(value, mark) < 0:
        raise ValueError(f"{shown(value)} is negative; write a whole number, 0 or more")
    return parse_count(value, mark, most=MAX_QUANTITY)


def _time_of_day(value: object, _: Scope) -> Ticks:
    text = value.isoformat() if isinstance(value, date | time) else value
    clock = parse_clock(text, certain=True) if isinstance(text, str) else None
    if clock is None:
        raise ValueError(f'{shown(value)} is not a time of day; write one such as "06:00"')
    return clock % DAY


Name = Annotated[str, PlainValidator(parse_name)]
NewMachine = Annotated[str, _read_by(lambda value, scope: _new_name("machine", value, scope))]
NewProduct = Annotated[str, _read_by(lambda value, scope: _new_name("product", value, scope))]
NewShift = Annotated[str, _read_by(lambda value, scope: _new_name("shift", value, scope))]
StageName = Annotated[str, _read_by(lambda value, scope: _shared_name(scope.stages, value))]
FamilyName = Annotated[str, _read_by(lambda value, scope: _shared_name(scope.families, value))]
Machines = Annotated[tuple[str, ...], _read_by(parse_machines)]
Closed = Annotated[tuple[str, ...], _read_by(parse_closed)]
NewResource = Annotated[str, _read_by(lambda value, scope: _new_name("resource", value, scope))]
KnownResource = Annotated[str, _read_by(lambda value, scope: scope.resources.find(value))]
Resources = Annotated[tuple[str, ...], _read_by(parse_resources)]
NewReason = Annotated[str, _read_by(lambda value, scope: _new_name("reason", value, scope))]
KnownReason = Annotated[str, _read_by(lambda value, scope: scope.reasons.find(value))]
FaultCodes = Annotated[tuple[int, ...], _read_by(_fault_codes)]
Counts = Annotated[int | dict[str, int], PlainValidator(_counts)]
Away = Annotated[int, PlainValidator(parse_away)]
Groups = Annotated[tuple[Group, ...], _read_by(_groups)]
KnownProduct = Annotated[str, _read_by(lambda value, scope: scope.products.find(value))]
OrderId = Annotated[str | None, _read_by(_order_id)]
Quantity = Annotated[int, _read_by(parse_quantity)]
Places = Annotated[int, _read_by(lambda value, _: parse_count(value, None, most=10**9))]
Recipe = Annotated[int, _read_by(lambda value, _: parse_count(value, None, least=1, most=MAX_RECIPE))]
Duration = Annotated[Ticks, _read_by(lambda value, scope: scope.notation.duration(value))]
TimeOfDay = Annotated[Ticks, _read_by(_time_of_day)]
ProductTime = Annotated[Ticks | None, _read_by(_product_time)]
Lot = Annotated[int | None, PlainValidator(_lot)]
PerCycle = Annotated[int, _read_by(_per_cycle)]
Setup = Annotated[Ticks, _read_by(_setup)]
TimesByMachine = Annotated[dict[str, Ticks | None], _by_machine(_product_time)]
PerCycleByMachine = Annotated[dict[str | None, int], _by_machine(_per_cycle, or_for_all=True)]
SetupByMachine = Annotated[dict[str | None, Ticks], _by_machine(_setup, or_for_all=True)]
Flag = Annotated[bool, PlainValidator(parse_flag)]
Days = Annotated[frozenset[int], PlainValidator(parse_days)]
Day = Annotated[date, _read_by(lambda value, scope: parse_day(value, scope.notation.date_order))]
Due = Annotated[Moment, _read_by(lambda value, scope: scope.notation.due(value))]
Release = Annotated[Moment, _read_by(lambda value, scope: scope.notation.moment(value))]
StepNamed = Annotated[StepName, PlainValidator(parse_step_name)]
Weight = Annotated[int, PlainValidator(parse_weight)]
