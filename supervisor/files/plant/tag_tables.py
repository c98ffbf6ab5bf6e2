"""Which tags a link maps, and where: the tables `registers` and `tags` of a plant file."""

import re
from collections.abc import Hashable, Iterable
from decimal import Decimal
from difflib import get_close_matches
from typing import Any

from supervisor.model.links import BIT_TABLES, ModbusLink, Numbering, Register, Table
from supervisor.model.signals import BITS, Signals
from supervisor.model.tags import STANDARD_TAGS, WRITTEN_TAGS, Tags

_PLACE = re.compile(r"(?:(holding|input|coil|discrete)[ :]*)?(\d{1,7})(?:\.(\d{1,2}))?", re.ASCII)
_NOT = re.compile(r"\s*not\s+", re.IGNORECASE)
_TABLES: dict[str, Table] = {"0": "coil", "1": "discrete", "3": "input", "4": "holding"}
_READ_ONLY = {"input": "an input register", "discrete": "a discrete input"}


def by_tag(table: dict[str, Any], *, bits: bool) -> tuple[dict[str, Any], frozenset[str]]:
    """Each tag's place, in the usual order, and the tags that had `not` in front."""
    known, needed = (Signals._fields, ("start", "busy")) if bits else (Tags._fields, STANDARD_TAGS)
    for key in sorted(table.keys() - set(known)):
        if key in (Tags._fields if bits else Signals._fields):
            kind = "counter" if bits else "bits"
            raise ValueError(f'{key} is a tag of handshake = "{kind}"; remove it, or choose that handshake')
        nearest = get_close_matches(key.lower(), known, 1, 0)[0]
        raise ValueError(f"there is no tag {key!r}; did you mean {nearest!r}?")
    if missing := [tag for tag in needed if tag not in table]:
        remedy = "give start and busy at least" if bits else "give all eleven tags"
        raise ValueError(f"the table lacks {', '.join(missing)}; {remedy}")
    places = {tag: table[tag] for tag in known if tag in table}
    inverted = [tag for tag, place in places.items() if isinstance(place, str) and _NOT.match(place)]
    for tag in inverted:
        if tag == "start":
            raise ValueError(
                "start cannot be inverted: a PLC that restarts with it low would start; remove `not`"
            )
        if tag not in (BITS if bits else ("reject",)):
            raise ValueError(f"{tag} is a number, and cannot be inverted; remove `not`")
        places[tag] = _NOT.sub("", places[tag], count=1)
    return places, frozenset(inverted)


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
    table: Table = next((table for table in _TABLES.values() if table == named), "holding")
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
    return Register(table, number - (numbering != "from_0"), None if bit is None else int(bit))


def refuse_misplaced(link: ModbusLink) -> None:
    for register, tag in link.cells():
        if register.address > 0xFFFF:
            raise ValueError(f"{tag} lies past the last of the 65,536 registers; check numbering")
        if register.is_bit and not link.is_bit(tag):
            raise ValueError(f"{tag} is a number, and does not fit in one bit; give it a register")
        if register.table in _READ_ONLY and tag in WRITTEN_TAGS:
            remedy = "a coil or a holding register" if tag == "start" else "a holding one"
            raise ValueError(
                f"{tag} is in {_READ_ONLY[register.table]}, which cannot be written; use {remedy}"
            )
    refuse_twins(
        ((bit, tag) for register, tag in link.cells() for bit in register.bits()),
        "overlap; give each its own bit or register, and note that a job takes two registers",
    )
