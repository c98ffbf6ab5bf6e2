"""Which tags a link maps, and where: the tables `registers` and `tags` of a plant file."""

import re
from collections.abc import Hashable, Iterable
from decimal import Decimal
from difflib import get_close_matches
from typing import Any, NamedTuple

from supervisor.model.wiring.links import BIT_TABLES, ModbusArea, ModbusLink, Numbering, Register
from supervisor.model.wiring.signals import BITS, NUMBERS, Signals
from supervisor.model.wiring.tags import CARRIER_TAGS, QUANTITY_TAGS, STANDARD_TAGS, WRITTEN_TAGS, Tags

_PLACE = re.compile(r"(?:(holding|input|coil|discrete)[ :]*)?(\d{1,7})(?:\.(\d{1,2}))?", re.ASCII)
_NOT = re.compile(r"\s*not\s+", re.IGNORECASE)
_BCD = re.compile(r"\s*bcd\s+", re.IGNORECASE)
_MAY_BE_BCD = ("count", "scrap_count", "recipe", "fault")
_TABLES: dict[str, ModbusArea] = {"0": "coil", "1": "discrete", "3": "input", "4": "holding"}
_READ_ONLY = {"input": "an input register", "discrete": "a discrete input"}
LEAST_BITS = "give start and busy at least, or count alone for a machine that people start"


class TagPlaces(NamedTuple):
    by_tag: dict[str, Any]
    """In the usual order."""
    inverted: frozenset[str] = frozenset()
    bcd: frozenset[str] = frozenset()


def by_tag(table: dict[str, Any], *, bits: bool, carries: bool) -> TagPlaces:
    known = Signals._fields if bits else Tags._fields
    _refuse_foreign_tags(table, bits=bits, carries=carries)
    if not bits:
        _require(table, STANDARD_TAGS, "give all eleven tags")
    if carries:
        _require(table, CARRIER_TAGS, "a carrier is told where to take each part from and to")
    if not table.keys().isdisjoint(QUANTITY_TAGS):
        _require(table, QUANTITY_TAGS, "a machine that is told a quantity needs both quantity and good")
    places = {tag: table[tag] for tag in known if tag in table}
    inverted, bcd = _take_prefix(places, _NOT), _take_prefix(places, _BCD)
    for tag in inverted:
        if tag == "start":
            raise ValueError(
                "start cannot be inverted: a PLC that restarts with it low would start; remove `not`"
            )
        if tag not in (BITS if bits else ("reject",)):
            raise ValueError(f"{tag} is a number, and cannot be inverted; remove `not`")
    for tag in bcd:
        if tag not in _MAY_BE_BCD or tag in inverted or not bits:
            raise ValueError(
                f"{tag} cannot be in BCD here; remove `bcd`, which is for a count, a recipe or a fault's "
                'code with handshake = "bits"'
            )
    return TagPlaces(places, frozenset(inverted), frozenset(bcd))


def _refuse_foreign_tags(table: dict[str, Any], *, bits: bool, carries: bool) -> None:
    misplaced = table.keys() & set(("reject", *QUANTITY_TAGS) if carries else CARRIER_TAGS)
    if misplaced:
        raise ValueError(
            f"{min(misplaced)} is a tag of a {'machine' if carries else 'carrier'} only; remove it"
        )
    known = Signals._fields if bits else Tags._fields
    if unknown := table.keys() - set(known):
        key = min(unknown)
        if key in (Tags._fields if bits else Signals._fields):
            kind = "counter" if bits else "bits"
            raise ValueError(f'{key} is a tag of handshake = "{kind}"; remove it, or choose that handshake')
        nearest = get_close_matches(key.lower(), known, 1, 0)[0]
        raise ValueError(f"there is no tag {key!r}; did you mean {nearest!r}?")


def _require(table: dict[str, Any], tags: Iterable[str], remedy: str) -> None:
    if missing := [tag for tag in tags if tag not in table]:
        raise ValueError(f"the table lacks {', '.join(missing)}; {remedy}")


def refuse_unfit_signals(places: dict[str, Any], start_on: str | None) -> None:
    """Each way to start a machine needs some signals, and has no use for others."""
    if start_on in ("edge", "level"):
        _require(places, ("start", "busy"), "give start and busy at least")
        useless = {"scrap_count": f'with start_on = "{start_on}"; map reject, which judges each cycle'}
    else:
        useless = {
            "done": "where count alone says what is made; remove it",
            "reject": "where count alone says what is made; map scrap_count",
        }
        if start_on == "run":
            _require(places, ("start", "count"), 'start_on = "run" holds start until count shows the lot')
        else:
            _require(places, ("count",), LEAST_BITS)
            useless |= dict.fromkeys(NUMBERS, "without start, since nothing is written; remove it")
    for tag, why in useless.items():
        if tag in places:
            raise ValueError(f"{tag} has no meaning {why}")


def _take_prefix(places: dict[str, Any], prefix: re.Pattern[str]) -> list[str]:
    """Removes it from the places, and says which tags had it."""
    tags = [tag for tag, place in places.items() if isinstance(place, str) and prefix.match(place)]
    for tag in tags:
        places[tag] = prefix.sub("", places[tag], count=1)
    return tags


def refuse_bad_read_back(read_back: dict[str, Any], mapped: Iterable[str], *, bits: bool) -> None:
    written = [tag for tag in mapped if tag in WRITTEN_TAGS]
    for tag, place in read_back.items():
        if not written:
            raise ValueError("read_back has no meaning for a machine that is only watched; remove it")
        if tag not in written:
            raise ValueError(
                f"read_back.{tag} is no tag that this link writes; choose from {', '.join(written)}"
            )
        if place is True:
            raise ValueError(f"read_back.{tag} = true names no place; give one, write false, or remove it")
        if place is False and not bits:
            raise ValueError(
                f"read_back.{tag} = false, but the counter handshake must read what it wrote; give its place"
            )


def refuse_twins(places: Iterable[tuple[Hashable, str]], what: str) -> None:
    owners: dict[Hashable, str] = {}
    for place, tag in places:
        if owners.setdefault(place, tag) != tag:
            raise ValueError(f"{owners[place]} and {tag} {what}")


def parse_register(key: str, value: object, numbering: Numbering) -> Register:
    if isinstance(value, float | Decimal):
        raise ValueError(
            f'{key} = {value} needs quotes, since 12.1 and 12.10 are one number; write "{value}"'
        )
    found = _PLACE.fullmatch(str(value).strip().lower())
    if found is None:
        raise ValueError(
            f'{key} = {value} is no register; write a number, or like "input 10", "coil 0", "discrete 0" or, '
            'for a register\'s bit, "12.3"'
        )
    named, digits, bit = found.groups()
    table: ModbusArea = next((table for table in _TABLES.values() if table == named), "holding")
    number = int(digits)
    if numbering == "4xxxx" and not (table in BIT_TABLES and len(digits) < 5):
        table, number = _TABLES.get(digits[0], table), int(digits[1:] or 0)
        if len(digits) not in (5, 6) or digits[0] not in _TABLES or not number or named not in (None, table):
            raise ValueError(
                f'{key} = {value} does not fit numbering = "4xxxx"; holding registers count from 40001, '
                'input registers from 30001, discrete inputs from 10001, and coils from "00001"'
            )
    if numbering != "from_0" and not number:
        raise ValueError(
            f'{key} is 0, but numbering = "{numbering}"; if the manual has a register 0, choose "from_0"'
        )
    if bit is not None and table in BIT_TABLES:
        raise ValueError(f"{key} = {value} names a bit of what is one bit already; remove .{bit}")
    if bit is not None and int(bit) > 15:
        raise ValueError(f"{key} = {value} names bit {bit}; a register has the bits 0 to 15, from the lowest")
    address = number if numbering == "from_0" else number - 1
    return Register(table, address, None if bit is None else int(bit))


def refuse_misplaced(link: ModbusLink) -> None:
    for register, tag in (*link.cells(), *link.as_read().cells()):
        if register.address > 0xFFFF:
            raise ValueError(f"{tag} lies past the last of the 65,536 registers; check numbering")
        if register.is_bit and (tag in link.bcd or not link.is_bit(tag)):
            raise ValueError(f"{tag} is a number, and does not fit in one bit; give it a register")
    for register, tag in link.written_cells():
        if register.table in _READ_ONLY:
            remedy = "a coil or a holding register" if tag == "start" else "a holding one"
            raise ValueError(
                f"{tag} is in {_READ_ONLY[register.table]}, which cannot be written; use {remedy}"
            )
    note = "a job takes two registers"
    if link.other_bits is not None:
        _refuse_bad_control_word(link)
        note += ", and start with other_bits a whole one"
    refuse_twins(link.claims(), f"overlap; give each its own bit or register, and note that {note}")


def _refuse_bad_control_word(link: ModbusLink) -> None:
    bit = link.place("start").bit if link.start_on else None
    if bit is None:
        raise ValueError('other_bits is for a start that is a register\'s bit, such as "12.3"; remove it')
    if isinstance(link.other_bits, int):
        if link.other_bits >> bit & 1:
            raise ValueError(f"other_bits has bit {bit} high, which is start; give it with that bit low")
    elif "start" in link.unread or link.as_read().place("start").bit != bit:
        raise ValueError(
            'other_bits = "keep" reads the register first, but start is not read back from the same bit of a '
            "register; give read_back.start, or the other bits as a number"
        )
