"""Looks at a Modbus PLC's mapped registers, and names what is likely wrong with the map."""

from collections.abc import Mapping, Sequence

from supervisor.links.modbus.bus import Bus
from supervisor.links.modbus.registers import RegisterRun, reads_for, values_of
from supervisor.links.modbus.station import ILLEGAL_ADDRESS, ModbusStation, RefusalError
from supervisor.links.station import reading_of
from supervisor.links.survey import Survey, TagRow
from supervisor.model.wiring.links import WIDE_TAGS, ModbusLink, Register


async def survey_modbus(station: ModbusStation, survey: Survey) -> None:
    link, bus = station.link.as_read(), await station.connection()
    runs = [part for run in reads_for(link) for part in await _readable(station, bus, run)]
    survey.reachable = True

    async def read() -> dict[Register, int]:
        words: dict[Register, int] = {}
        for run in runs:
            words.update(zip(run.registers(), await station.read_run(bus, run), strict=True))
        return words

    alive = None if link.has_bits else link.place("alive")
    readings = await survey.watch(read, lambda words: alive and words.get(alive))
    missing = {place.whole: tag for place, tag in link.cells() if place.whole not in readings[-1]}
    values = values_of(link, dict.fromkeys(missing, 0) | readings[-1])
    for tag, first in zip(link.tags, link.registers, strict=True):
        word = "32 bits" if tag in WIDE_TAGS else "16 bits"
        size = "1 bit" if first.is_bit else word
        row = TagRow(tag, first.describe(link.numbering), size)
        if first.whole not in missing and tag not in missing.values():
            # Only a write would show whether a holding register takes one.
            row.access, row.value = "read", values[tag]
        survey.rows.append(row)
    for tag in station.link.tags:
        if tag not in link.tags or link.place(tag) != station.link.place(tag):
            survey.rows.append(TagRow(tag, station.link.place(tag).describe(link.numbering), access="write"))
    reading = reading_of(link, values)
    unreadable = ", ".join(dict.fromkeys(missing.values()))
    if alive and (shift := _shift(link, readings, set(missing))):
        survey.faults.append(_off_by_one(link, shift))
    elif missing:
        survey.faults.append(
            f"the PLC has no register {', '.join(r.describe(link.numbering) for r in missing)} "
            f"({unreadable}); check `unit`, the "
            "addresses and `numbering`, and that the PLC's server covers them"
        )
    else:
        survey.judge(reading, "; if it does, the map is off, or `unit` names another device")


async def _readable(station: ModbusStation, bus: Bus, run: RegisterRun) -> list[RegisterRun]:
    try:
        await station.read_run(bus, run)
    except RefusalError as error:
        if error.code != ILLEGAL_ADDRESS:
            raise
        singles = [RegisterRun(register, 1) for register in run.registers() if run.length > 1]
        found = [part for single in singles for part in await _readable(station, bus, single)]
        if found == singles != []:
            raise
        return found
    return [run]


def _shift(link: ModbusLink, readings: Sequence[Mapping[Register, int]], missing: set[Register]) -> int:
    """1 or -1 if the PLC's tags seem to lie that far from where the map has them. Else 0."""
    alive, heartbeat = (link.place(tag) for tag in ("alive", "heartbeat"))
    mapped = {register.whole for register, _ in link.cells()}
    moving = {register for register in readings[0] if len({words[register] for words in readings}) > 1}
    for shift in (1, -1):
        if alive not in moving and alive.plus(shift) in moving - {heartbeat}:
            return shift
        if missing and missing == {register for register in mapped if register.plus(-shift) not in mapped}:
            return shift
    return 0


def _off_by_one(link: ModbusLink, shift: int) -> str:
    first = link.registers[0].plus(shift)
    if link.registers == ModbusLink.registers and shift > 0:
        remedy = 'set first_register = 1 and numbering = "from_0"'
    elif link.numbering == ("from_1" if shift > 0 else "from_0") and first.address >= 0:
        remedy = f'set numbering = "{"from_0" if shift > 0 else "from_1"}"'
    elif first.address >= 0:
        remedy = f"{'add 1 to' if shift > 0 else 'take 1 from'} each address"
    else:
        remedy = "move the PLC's tags up by one register"
    side = "higher" if shift > 0 else "lower"
    return f"the map is off by one: the PLC's tags lie one register {side}; {remedy}"
