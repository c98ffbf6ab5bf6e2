"""The tables of a plant file. Those for links are in link_schema."""

from datetime import date
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, ValidationInfo, field_validator

from supervisor.files.faults import shown
from supervisor.files.plant.shifts import parse_days
from supervisor.files.values import fields
from supervisor.files.values.dates import DateOrder, parse_date
from supervisor.files.values.times import Notation
from supervisor.files.values.zones import parse_zone
from supervisor.model.calendar import Basis, Maintenance, Moment
from supervisor.model.ticks import DAY, MILLISECOND, SECOND, Ticks

_KINDS = {Basis.ZERO: "a time after time zero", Basis.DAILY: "a time of day", Basis.DATED: "a date and time"}


def parse_time_unit(value: object) -> Ticks:
    # With a unit of nothing, a bare number comes out as nothing.
    ticks = Notation(time_unit=0).duration(value)
    if not 0 < ticks <= DAY:
        raise ValueError(
            f'{shown(value)} is no time unit; write one up to a day, such as "250ms", "1s" or "1min"'
        )
    return ticks


def _path(value: object) -> str:
    if not isinstance(value, str) or not value.strip() or not value.isprintable():
        raise ValueError(f"{shown(value)} is not a path; write one such as 'orders.csv', in single quotes")
    return value.strip().replace("\\", "/")


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class PlantTable(Table):
    """The top of the file. The tables in its lists are read one by one, so that each tells its own faults."""

    name: fields.Name | None = None
    time_unit: Annotated[Ticks, PlainValidator(parse_time_unit)] = SECOND
    grace: fields.Duration = 500 * MILLISECOND
    overhead: fields.Duration = 0
    timezone: Annotated[ZoneInfo | None, PlainValidator(parse_zone)] = None
    date_order: DateOrder | None = None
    orders_file: Annotated[str | None, PlainValidator(_path)] = None
    maintenance_file: Annotated[str | None, PlainValidator(_path)] = None
    machines: Any = None
    products: Any = None
    changeovers: Any = None
    shifts: Any = None
    orders: Any = None
    maintenance: Any = None


class MachineTable(Table):
    name: fields.NewMachine
    buffer: fields.Places | None = None
    transfer: fields.Duration = 0
    opcua: Any = None
    modbus: Any = None


class ProductTable(Table):
    name: fields.NewProduct
    recipe: fields.Recipe | None = None
    times: list[fields.Duration]


class ChangeoverTable(Table):
    machine: fields.KnownMachine
    before: fields.KnownProduct = Field(alias="from")
    to: fields.KnownProduct
    time: fields.Duration


class ShiftTable(Table):
    name: fields.NewShift
    start: fields.TimeOfDay
    end: fields.TimeOfDay
    days: Annotated[frozenset[int], PlainValidator(parse_days)] = frozenset(range(7))


class OrderTable(Table):
    product: fields.KnownProduct
    quantity: fields.Quantity
    id: fields.OrderId = None


class MaintenanceTable(Table):
    machine: fields.KnownMachine
    start: Moment
    end: Moment

    @field_validator("start", mode="plain")
    @classmethod
    def _start(cls, value: object, info: ValidationInfo) -> Moment:
        start = fields.scope_of(info).notation.moment(value)
        return start._replace(ticks=start.ticks % DAY) if start.basis is Basis.DAILY else start

    @field_validator("end", mode="plain")
    @classmethod
    def _end(cls, value: object, info: ValidationInfo) -> Moment:
        notation = fields.scope_of(info).notation
        end = notation.moment(value)
        start: Moment | None = (info.data or {}).get("start")
        if start is None:
            return end
        if start.basis is not end.basis:
            raise ValueError(
                f"{shown(value)} is {_KINDS[end.basis]}, but the start is {_KINDS[start.basis]}; "
                "write both in the same way"
            )
        if end.basis is Basis.DATED and (day := _date_alone(value, notation)):
            if not end.ticks <= start.ticks < (midnight := notation.moment(f"{day} 24:00")).ticks:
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

    def window(self) -> Maintenance:
        return Maintenance(self.machine, self.start.basis, self.start.ticks, self.end.ticks)


def _date_alone(value: object, notation: Notation) -> date | None:
    dated = None if ":" in str(value) else parse_date(str(value), notation.date_order)
    return dated.day if dated and dated.clock is None else None
