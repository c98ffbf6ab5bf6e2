"""The tables of a plant file. Those for links are in `plant/links/`."""

from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, ValidationInfo, field_validator

from supervisor.files.faults import shown
from supervisor.files.values import fields
from supervisor.files.values.dates import DateOrder
from supervisor.files.values.numbers import parse_count
from supervisor.files.values.scope import scope_of
from supervisor.files.values.times import Notation
from supervisor.files.values.zones import parse_zone
from supervisor.model.limits import MAX_POSITION
from supervisor.model.plant import Plant
from supervisor.model.reasons import Reason
from supervisor.model.shop.calendar import EVERY_DAY, NOTICE, Basis, Maintenance, Moment
from supervisor.model.shop.orders import Order
from supervisor.model.ticks import DAY, MILLISECOND, SECOND, Ticks, span_between, units_text

_KINDS = {Basis.ZERO: "a time after time zero", Basis.DAILY: "a time of day", Basis.DATED: "a date and time"}


def parse_time_unit(value: object) -> Ticks:
    # With a unit of nothing, a bare number comes out as nothing.
    ticks = Notation(time_unit=0).duration(value)
    if not 0 < ticks <= DAY:
        raise ValueError(
            f'{shown(value)} is no time unit; write one up to a day, such as "250ms", "1s" or "1min"'
        )
    return ticks


def _keep(value: object) -> Ticks:
    # A bare 400 would count in the time unit, and so throw the history away.
    ticks = Notation(time_unit=0).duration(value, longest=36_600 * DAY)
    if not ticks:
        raise ValueError(f'{shown(value)} would keep no history; write a time with its unit, such as "400d"')
    return ticks


def _path(value: object) -> str:
    if not isinstance(value, str) or not value.strip() or not value.isprintable():
        raise ValueError(f"{shown(value)} is not a path; write one such as 'orders.csv', in single quotes")
    return value.strip().replace("\\", "/")


def _up_to_an_int(value: object) -> int:
    return parse_count(value, None, least=1, most=MAX_POSITION)


class TomlTable(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class PlantTable(TomlTable):
    """The top of the file. The tables in its lists are read one by one, so that each tells its own faults."""

    name: fields.Name | None = None
    time_unit: Annotated[Ticks, PlainValidator(parse_time_unit)] = SECOND
    grace: fields.Duration = 500 * MILLISECOND
    overhead: fields.Duration = 0
    timezone: Annotated[ZoneInfo | None, PlainValidator(parse_zone)] = None
    date_order: DateOrder | None = None
    orders_file: Annotated[str | None, PlainValidator(_path)] = None
    maintenance_file: Annotated[str | None, PlainValidator(_path)] = None
    routes_file: Annotated[str | None, PlainValidator(_path)] = None
    overtaking: fields.Flag = False
    failover: fields.Duration = 30 * SECOND
    frozen: fields.Duration = 0
    learn: fields.Flag = True
    lot: fields.Lot = 1
    keep: Annotated[Ticks, PlainValidator(_keep)] = Plant.keep
    holidays: Any = None
    machines: Any = None
    carriers: Any = None
    products: Any = None
    resources: Any = None
    reasons: Any = None
    changeovers: Any = None
    shifts: Any = None
    orders: Any = None
    maintenance: Any = None
    orders_columns: Any = None
    maintenance_columns: Any = None
    routes_columns: Any = None


class MachineTable(TomlTable):
    name: fields.NewMachine
    stage: fields.StageName | None = None
    bypass: fields.Flag = False
    buffer: fields.Places | None = None
    transfer: fields.Duration = 0
    shifts: Any = None
    set_up_for: Any = None
    needs: fields.Resources = ()
    setup_by: fields.KnownResource | None = None
    position: Annotated[int | None, PlainValidator(_up_to_an_int)] = None
    store: Annotated[int, PlainValidator(_up_to_an_int)] = 0
    opcua: Any = None
    manual: Any = None
    modbus: Any = None


class CarrierTable(TomlTable):
    name: fields.NewMachine
    serves: Any
    move: fields.Duration
    travel: Any = None
    shifts: Any = None
    opcua: Any = None
    manual: Any = None
    modbus: Any = None


class ProductTable(TomlTable):
    name: fields.NewProduct
    recipe: fields.Recipe | None = None
    family: fields.FamilyName | None = None
    times: list[fields.ProductTime] | None = None
    route: Any = None
    holds: fields.Resources = ()
    lot: fields.Lot = 1
    per_cycle: list[fields.PerCycle] = []
    setup: list[fields.Setup] = []


class StepTable(TomlTable):
    name: fields.Name | None = None
    at: fields.Machines | None = None
    time: fields.Duration | None = None
    times: fields.TimesByMachine | None = None
    recipe: fields.Recipe | None = None
    transfer: fields.Duration | None = None
    per_cycle: fields.PerCycleByMachine = {}
    setup: fields.SetupByMachine = {}
    split: fields.Flag = True
    needs: fields.Resources = ()
    holds: fields.Resources = ()


class ResourceTable(TomlTable):
    name: fields.NewResource
    count: fields.Counts = 1


class ReasonTable(TomlTable):
    name: fields.NewReason
    fault_codes: fields.FaultCodes = ()
    planned: fields.Flag = False

    def reason(self) -> Reason:
        return Reason(self.name, self.fault_codes, self.planned)


class ChangeoverTable(TomlTable):
    machine: fields.Machines
    before: fields.Groups = Field(alias="from")
    to: fields.Groups
    time: fields.Duration


class ShiftTable(TomlTable):
    name: fields.NewShift
    start: fields.TimeOfDay
    end: fields.TimeOfDay
    days: fields.Days = EVERY_DAY
    pause: fields.Flag = False


class OrderTable(TomlTable):
    product: fields.KnownProduct
    quantity: fields.Quantity
    id: fields.OrderId = None
    due: fields.Due | None = None
    release: fields.Release | None = None
    weight: fields.Weight = 1
    from_step: fields.StepNamed | None = None

    def order(self) -> Order:
        return Order(
            self.product,
            self.quantity,
            self.id,
            due=self.due,
            release=self.release,
            weight=self.weight,
            from_step=self.from_step,
        )


class MaintenanceTable(TomlTable):
    machine: fields.Closed
    start: Moment
    end: Moment
    days: fields.Days = EVERY_DAY
    first_day: fields.Day | None = None
    last_day: fields.Day | None = None
    pause: fields.Flag = False
    duration: fields.Duration | None = None
    notice: fields.Duration = NOTICE
    needs: fields.Resources = ()
    count: fields.Away | None = None
    reason: fields.KnownReason | None = None

    @field_validator("start", mode="plain")
    @classmethod
    def _start(cls, value: object, info: ValidationInfo) -> Moment:
        start = scope_of(info).notation.moment(value)
        return start._replace(ticks=start.ticks % DAY) if start.basis is Basis.DAILY else start

    @field_validator("end", mode="plain")
    @classmethod
    def _end(cls, value: object, info: ValidationInfo) -> Moment:
        notation = scope_of(info).notation
        end = notation.moment(value)
        start: Moment | None = (info.data or {}).get("start")
        if start is None:
            return end
        if start.basis is not end.basis:
            raise ValueError(
                f"{shown(value)} is {_KINDS[end.basis]}, but the start is {_KINDS[start.basis]}; "
                "write both in the same way"
            )
        if end.basis is Basis.DATED and (day := notation.date_alone(value)):
            midnight = notation.moment(f"{day} 24:00")
            if not end.ticks <= start.ticks < midnight.ticks:
                raise ValueError(
                    f"{shown(value)} does not say whether that day is in the window; "
                    f'write "{day} 24:00" if it is, or "{day} 00:00" if not'
                )
            return midnight
        if end.ticks == start.ticks:
            raise ValueError(f"{shown(value)} is the same as the start; a window must end after it starts")
        if end.ticks < start.ticks and end.basis is not Basis.DAILY:
            raise ValueError(f"{shown(value)} is before the start; a window must end after it starts")
        return end

    @field_validator("days", "first_day", "last_day")
    @classmethod
    def _with_times_of_day(cls, value: Any, info: ValidationInfo) -> Any:
        start, first_day = info.data.get("start"), info.data.get("first_day")
        if start and start.basis is not Basis.DAILY:
            raise ValueError(
                f'goes with times of day, but the start is {_KINDS[start.basis]}; write one such as "12:00", '
                f"or leave {info.field_name} out"
            )
        if info.field_name == "last_day" and first_day:
            if value < first_day:
                raise ValueError(f"{value} is before first_day, {first_day}; both days count")
            season = (
                (first_day.weekday() + offset) % 7 for offset in range(min((value - first_day).days + 1, 7))
            )
            if info.data.get("days", EVERY_DAY).isdisjoint(season):
                raise ValueError(f"none of its days comes from {first_day} to {value}; check them")
        return value

    @field_validator("duration")
    @classmethod
    def _fits_its_span(cls, duration: Ticks, info: ValidationInfo) -> Ticks:
        start, end = info.data.get("start"), info.data.get("end")
        unit = scope_of(info).notation.time_unit
        if info.data.get("pause"):
            raise ValueError("cannot go with pause, as the planner cannot move a standstill; leave one out")
        if not duration:
            raise ValueError("is 0; give the time that the work takes, or leave it out for a fixed window")
        span = span_between(start.ticks, end.ticks) if start and end else None
        if span is not None and duration > span:
            raise ValueError(
                f"{units_text(duration, unit)} does not fit between the start and the end, which are "
                f"{units_text(span, unit)} apart; shorten it, or widen the span"
            )
        return duration

    @field_validator("notice")
    @classmethod
    def _with_a_duration(cls, notice: Ticks, info: ValidationInfo) -> Ticks:
        if info.data.get("duration", 0) is None:
            raise ValueError(
                "goes with a duration, as a fixed window never moves; add one, or leave notice out"
            )
        return notice

    def window(self) -> Maintenance:
        return Maintenance(
            self.machine,
            self.start.basis,
            self.start.ticks,
            self.end.ticks,
            self.days,
            self.first_day,
            self.last_day,
            self.pause,
            self.duration,
            self.notice,
            self.needs,
            self.count,
            self.reason,
        )
