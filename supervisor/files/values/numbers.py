"""Numbers as people and spreadsheets write them, read exactly."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

from supervisor.files.faults import shown

_PLAIN = re.compile(r"(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,3})?")
_GROUPED = re.compile(r"([1-9][0-9]{0,2}([., '’])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)([.,])([0-9]+))?")
_TWO_WAYS = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
_LONGEST = 60
BY_HAND = "by hand"
"""In place of a decimal mark: "1.500" is one and a half, and "1,500" could be either."""


class NoNumberError(ValueError):
    def __init__(self, value: object) -> None:
        super().__init__(f"{shown(value)} is not a number; write one such as 2")


def tidy(text: str) -> str:
    """Plain digits, signs and single spaces."""
    if not text.isascii():
        # Compatibility forms would turn "2²" into "22", so only full-width characters get theirs.
        text = re.sub("[\uff01-\uff5e]", lambda found: unicodedata.normalize("NFKC", found[0]), text)
        text = re.sub("[\u200b\u200e\u200f]", "", text.replace("−", "-"))
    return " ".join(text.split())


def parse_number(value: object, decimal_mark: str | None = BY_HAND) -> Decimal:
    """`decimal_mark` settles whether "1,000" is one or a thousand. With None, that is refused."""
    if isinstance(value, str):
        return _from_text(value, decimal_mark)
    if isinstance(value, bool) or not isinstance(value, int | float | Decimal):
        raise NoNumberError(value)
    if isinstance(value, int) and value.bit_length() > 128:
        raise ValueError(f"{shown(value)} is too large; check its digits")
    number = Decimal(repr(value)) if isinstance(value, float) else Decimal(value)
    if not number.is_finite():
        raise ValueError(f"{shown(value)} is not a finite number; write one such as 2")
    return number


def parse_count(value: object, decimal_mark: str | None = BY_HAND, *, least: int = 0, most: int) -> int:
    number = parse_number(value, decimal_mark)
    if number < least:
        cause = "negative" if number < 0 else "too small"
        raise ValueError(f"{shown(value)} is {cause}; write a whole number from {least} to {most:,}")
    if number > most:
        raise ValueError(f"{shown(value)} is too large; write a whole number from {least} to {most:,}")
    if number != number.to_integral_value():
        raise ValueError(f"{shown(value)} is not a whole number; round it up or down")
    return int(number)


def decimal_mark_of(values: Iterable[object]) -> str | None:
    """The decimal mark that these values show beyond doubt, if they agree on one."""
    marks = set()
    for text in {tidy(value) for value in values if isinstance(value, str)}:
        if _TWO_WAYS.fullmatch(text) or len(text) > _LONGEST:
            continue
        if grouped := _GROUPED.fullmatch(text):
            marks.add(grouped[3] or {",": ".", ".": ","}.get(grouped[2]))
        elif _PLAIN.fullmatch(text):
            marks.update(mark for mark in ".," if mark in text)
    marks.discard(None)
    return marks.pop() if len(marks) == 1 else None


def reads_two_ways(value: object) -> bool:
    return isinstance(value, str) and bool(_TWO_WAYS.fullmatch(tidy(value)))


def _from_text(value: str, decimal_mark: str | None) -> Decimal:
    text = tidy(value).removeprefix("'")
    # Accounting programs write a negative number as "2-" or "(2)".
    signed = re.fullmatch(r"- ?(.+)|(.+)-|\((.+)\)", text)
    sign, text = ("-", signed[signed.lastindex or 0]) if signed else ("", text.removeprefix("+"))
    if two_ways := _TWO_WAYS.fullmatch(text):
        mark = two_ways[1]
        whole, fraction = text.replace(mark, ""), text.rstrip("0").rstrip(mark)
        if decimal_mark is None or (mark == "," and decimal_mark == BY_HAND):
            fraction += "0" if fraction == text else ""
            raise ValueError(f"{shown(value)} could mean {whole} or {fraction}; write the one that you mean")
        return Decimal(sign + (text.replace(",", ".") if decimal_mark in (mark, BY_HAND) else whole))
    if len(text) <= _LONGEST:
        if _PLAIN.fullmatch(text):
            return Decimal(sign + text.replace(",", "."))
        if grouped := _GROUPED.fullmatch(text):
            return Decimal(f"{sign}{grouped[1].replace(grouped[2], '')}.{grouped[4] or ''}")
    raise NoNumberError(value)
