"""The JSON in the journal. Each field is named here, so that no change to a class can change what is stored.

Each `..._of` reads what the function before it writes, and raises KeyError, TypeError or ValueError
otherwise.
"""

from array import array
from collections.abc import Mapping
from datetime import date
from typing import Any, TypeAlias

from supervisor.control import records
from supervisor.control.protocols.interface import Intent, Job, Memory, Tally
from supervisor.model.plans.events import operation_of, order_of
from supervisor.model.routings import Routings
from supervisor.model.shop.calendar import Basis, DatedShift, Maintenance, Moment
from supervisor.model.shop.line import Product
from supervisor.model.shop.orders import Order, OrderStep
from supervisor.model.shop.routes import Route, Step, Way

Json: TypeAlias = Any

_LINE = (
    "overtaking",
    "held",
    "draining",
    "skew",
    "revision",
    "time_unit",
    "zone",
    "hold_number",
    "hold_reason",
)
_ANCHOR = ("boot", "monotonic", "line", "speed")
_PERIOD = ("number", "opened", "zero", "planned", "planned_bound", "planned_parts", "retired")
_ORDER = ("product", "quantity", "id", "done", "weight", "held", "from_step")
_ACCOUNT = (
    *(
        "id",
        "number",
        "product",
        "quantity",
        "source",
        "period",
        "withdrawn",
        "begun",
        "made_here",
        "scrapped",
    ),
    *("reported", "done_elsewhere", "reported_ahead", "weight", "held", "from_step", "closed_midway"),
)
_MACHINE = ("name", "protocol", "intended_at", "length", "again", "rejects", "origin", "lead", "resumed_at")
_STEP = ("name", "number", "recipe", "transfer", "split")
_INTENT = ("job", "marks", "started", "doubt", "tally", "at_most")
_WINDOW = ("start", "end", "pause", "duration", "notice", "count", "reason")
_ENTRY = ("id", "on_line_clock", "missing_since")


def _plain(record: object, names: tuple[str, ...]) -> dict[str, Json]:
    return {name: getattr(record, name) for name in names}


def _picked(value: Json, names: tuple[str, ...]) -> dict[str, Json]:
    return {name: value[name] for name in names}


def line(record: records.LineRecord) -> Json:
    return _plain(record, (*_LINE, "machines", "stages", "held_by", "served", "stores", "places"))


def line_of(value: Json) -> records.LineRecord:
    machines, stages, held_by = (tuple(value[name]) for name in ("machines", "stages", "held_by"))
    served = tuple(map(tuple, value["served"]))
    stores = tuple(value["stores"])
    places = tuple(value["places"])
    return records.LineRecord(
        machines,
        stages,
        held_by=held_by,
        served=served,
        stores=stores,
        places=places,
        **_picked(value, _LINE),
    )


def anchor(record: records.Anchor) -> Json:
    return _plain(record, _ANCHOR)


def anchor_of(value: Json) -> records.Anchor:
    return records.Anchor(**_picked(value, _ANCHOR))


def period(record: records.Period) -> Json:
    return _plain(record, (*_PERIOD, "shift", "piled_up", "standing_dues"))


def period_of(value: Json) -> records.Period:
    shift = value["shift"] and DatedShift(*value["shift"])
    piled_up, dues = tuple(value["piled_up"]), tuple(map(tuple, value["standing_dues"]))
    return records.Period(shift=shift, piled_up=piled_up, standing_dues=dues, **_picked(value, _PERIOD))


def ledger(record: records.IssuedParts) -> Json:
    return _plain(record, ("parts", "serials", "standing", "done_before", "served"))


def ledger_of(value: Json) -> records.IssuedParts:
    served = tuple(
        records.Served(DatedShift(*shift), _counts(standing)) for shift, standing in value["served"]
    )
    standing, done_before = _counts(value["standing"]), _counts(value["done_before"])
    return records.IssuedParts(value["parts"], dict(value["serials"]), standing, done_before, served)


def _counts(value: Mapping[str, Json]) -> records.Given:
    return {product: tuple(counts) for product, counts in dict(value).items()}


def accepted(record: records.Accepted) -> Json:
    orders = [_plain(order, (*_ORDER, "due", "release", "other_ids")) for order in record.orders]
    return _plain(record, ("path", "text", "id_column")) | {
        "orders": orders,
        "routings": _routings(record.routings),
    }


def accepted_of(value: Json) -> records.Accepted:
    orders = tuple(
        Order(
            due=_moment(order["due"]),
            release=_moment(order["release"]),
            other_ids=tuple(map(tuple, order["other_ids"])),
            **_picked(order, _ORDER),
        )
        for order in value["orders"]
    )
    return records.Accepted(
        value["path"], value["text"], orders, value["id_column"], _routings_of(value.get("routings"))
    )


def _routings(record: Routings | None) -> Json:
    if record is None:
        return None
    products = [[product.name, product.recipe, route(product.route)] for product in record.products]
    return {"machines": record.machines, "products": products}


def _routings_of(value: Json) -> Routings | None:
    if value is None:
        return None
    products = (Product(name, recipe, route=route_of(steps)) for name, recipe, steps in value["products"])
    return Routings(tuple(value["machines"]), tuple(products))


def _moment(value: Json) -> Moment | None:
    return None if value is None else Moment(Basis(value[0]), value[1])


def account(record: records.Account) -> Json:
    return _plain(record, (*_ACCOUNT, "due", "release", "finished", "steering"))


def account_of(value: Json) -> records.Account:
    due, release = (
        time and records.Pinned(Moment(Basis(time[0][0]), time[0][1]), *time[1:])
        for time in (value["due"], value["release"])
    )
    finished = value["finished"] and tuple(value["finished"])
    held_by, reason, first, pins = value["steering"]
    steering = records.Steering(held_by, reason, first, tuple(pins))
    return records.Account(
        due=due, release=release, finished=finished, steering=steering, **_picked(value, _ACCOUNT)
    )


def machine(record: records.MachineRecord) -> Json:
    intent = record.memory.intent and _plain(record.memory.intent, _INTENT)
    return _plain(
        record,
        (
            *_MACHINE,
            "setups",
            "confirmed",
            "rejected",
            "breakdown",
            "last_step",
            "booked",
            "tools",
            "set_up",
            "prepared",
            "trip",
            "at",
        ),
    ) | {
        "intent": intent,
        "counters": record.memory.counters,
    }


def machine_of(value: Json) -> records.MachineRecord:
    intent, counters = value["intent"], value["counters"]
    breakdown = value["breakdown"]
    if breakdown is not None:
        breakdown = records.Breakdown(breakdown[0], tuple(map(tuple, breakdown[1])))
    if intent is not None:
        intent = Intent(
            job=Job(*intent["job"]),
            marks=tuple(intent["marks"]),
            tally=Tally(*intent["tally"]),
            **_picked(intent, ("started", "doubt", "at_most")),
        )
    return records.MachineRecord(
        memory=Memory(intent, None if counters is None else tuple(counters)),
        setups=tuple(value["setups"]),
        confirmed=tuple(records.Confirmation(*one) for one in value["confirmed"]),
        last_step=value["last_step"] and _order_step(value["last_step"]),
        booked=Tally(*value["booked"]),
        rejected=tuple(value["rejected"]),
        breakdown=breakdown,
        tools=tuple(value["tools"]),
        set_up=value["set_up"] and _set_up(*value["set_up"]),
        prepared=value["prepared"],
        trip=value["trip"] and records.Trip(*value["trip"]),
        at=value["at"],
        **_picked(value, _MACHINE),
    )


def _set_up(job: str, product: str, order_step: Json, since: int, due: int) -> records.OpenSetUp:
    return records.OpenSetUp(job, product, _order_step(order_step), since, due)


def stays(record: records.Stays) -> Json:
    return list(record.machines.items())


def stays_of(value: Json) -> records.Stays:
    return records.Stays({_order_step(key): machine for key, machine in value})


def _order_step(value: Json) -> OrderStep:
    order, step = value
    return OrderStep(order if isinstance(order, str) else (order[0], order[1]), step)


def route(steps: Route) -> Json:
    """Machines count as in the line's record."""
    return [_plain(step, (*_STEP, "ways", "needs", "holds")) for step in steps]


def route_of(value: Json) -> Route:
    return tuple(map(_step_of, value))


def _step_of(value: Json) -> Step:
    ways = tuple(Way(*way) for way in value["ways"])
    return Step(ways, needs=tuple(value["needs"]), holds=tuple(value["holds"]), **_picked(value, _STEP))


def plan(record: records.PlanRecord) -> Json:
    columns = {name: list(getattr(record, name)) for name in ("numbers", "firsts", "machines", "order")}
    return columns | {"graces": sorted(record.graces)}


def plan_of(value: Json) -> records.PlanRecord:
    numbers = array("q", value["numbers"])
    firsts = array("i", value["firsts"])
    machines = array("i", value["machines"])
    order = order_of(value["order"])
    count = firsts[-1] if firsts else 0
    if (
        (firsts and (len(firsts) != len(numbers) + 1 or firsts[0] or list(firsts) != sorted(set(firsts))))
        or len(machines) not in (0, count)
        or (order and sorted(event for event in order if event >= 0) != [*range(count)])
        or any(operation_of(event) >= count for event in order if event < 0)
    ):
        raise ValueError("its plan's order does not hold its parts")
    graces = frozenset(records.Grace(*row) for row in value["graces"])
    return records.PlanRecord(numbers, firsts, machines, order, graces)


def entries(record: records.MaintenanceEntries) -> Json:
    rows = [
        _plain(entry, _ENTRY) | {"window": _window(entry.window), "in_file": _window(entry.in_file)}
        for entry in record.entries
    ]
    return {"entries": rows, "last_id": record.last_id}


def entries_of(value: Json) -> records.MaintenanceEntries:
    rows = (
        records.MaintenanceEntry(
            window=_window_of(row["window"]), in_file=_window_of(row["in_file"]), **_picked(row, _ENTRY)
        )
        for row in value["entries"]
    )
    return records.MaintenanceEntries(tuple(rows), value["last_id"])


def _window(window: Maintenance | None) -> Json:
    if window is None:
        return None
    season = [day and day.isoformat() for day in (window.first_day, window.last_day)]
    plain = _plain(window, (*_WINDOW, "machines", "basis", "needs"))
    return plain | {"days": sorted(window.days), "season": season}


def _window_of(value: Json) -> Maintenance | None:
    if value is None:
        return None
    first_day, last_day = (day and date.fromisoformat(day) for day in value["season"])
    return Maintenance(
        machines=tuple(value["machines"]),
        basis=Basis(value["basis"]),
        needs=tuple(value["needs"]),
        days=frozenset(value["days"]),
        first_day=first_day,
        last_day=last_day,
        **_picked(value, _WINDOW),
    )


def slots(record: records.Slots) -> Json:
    return [
        [key.entry, key.machine, key.occurrence, slot.start, slot.announced]
        for key, slot in record.placed.items()
    ]


def slots_of(value: Json) -> records.Slots:
    return records.Slots({records.SlotKey(*row[:3]): records.PlacedSlot(*row[3:]) for row in value})
