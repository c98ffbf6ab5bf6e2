"""Names of machines, products and orders: which are allowed, and which one a file means."""

import re
import unicodedata
from collections import defaultdict
from decimal import Decimal

from supervisor.files.faults import nearest, shown
from supervisor.model.names import fold

_LONGEST = 100
_LISTED = 8
_REMEMBERED = 1000
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_NUMBER = re.compile(r"[0-9]+(?:[.,][0-9]+)?")
_WRITTEN_BY_SPREADSHEET = re.compile(r"(?:0|[1-9][0-9]*)(?:[.,][0-9]{1,2})?")


def parse_name(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | Decimal):
        raise ValueError(f"{shown(value)} is not a name; write text in quotes")
    if not isinstance(value, str) and not (Decimal(value).is_finite() and -(10**15) < value < 10**15):
        raise ValueError(f"{shown(value)} is a number that may have lost digits; write it as text")
    name = unicodedata.normalize("NFC", str(value)).strip()
    if len(name) > _LONGEST:
        raise ValueError(f"{shown(name)} is longer than {_LONGEST} characters; shorten it")
    if _CONTROL.search(name):
        raise ValueError(f"{shown(name)} holds a control character, such as a tab or line break; remove it")
    if not fold(name):
        raise ValueError("is empty; give a name")
    return " ".join(name.split())


def parse_note(text: str) -> str | None:
    """On one line. None if it is empty."""
    note = " ".join(unicodedata.normalize("NFC", text).split())
    if _CONTROL.search(note):
        raise ValueError(f"{shown(note)} holds a control character; remove it")
    return note or None


class Names:
    """The machines or the products of a line, found however a file spells them."""

    def __init__(self, kind: str) -> None:
        self._kind = kind
        self._by_fold: dict[str, str] = {}
        self._by_number: defaultdict[Decimal, list[str]] = defaultdict(list)
        self._by_spelling: dict[str, str] = {}
        self._advice: dict[tuple[str, bool], str] = {}

    def add(self, name: str) -> None:
        known = fold(name) in self._by_fold
        self._by_fold[fold(name)] = name
        if _NUMBER.fullmatch(name) and not known:
            self._by_number[Decimal(name.replace(",", "."))].append(name)

    def all(self) -> list[str]:
        return list(self._by_fold.values())

    def knows(self, value: object) -> bool:
        try:
            return bool(self._fitting(value))
        except ValueError:
            return False

    def spelling(self, name: str) -> str | None:
        return self._by_fold.get(fold(name))

    def find(self, value: object, also: "Names | None" = None) -> str:
        """As the plant file spells it. `also` holds the groups that may stand in its place, as may "*"."""
        fitting = self._fitting(value)
        if len(fitting) > 1:
            raise ValueError(
                f"the number {value} could be {self._kind} {' or '.join(map(repr, fitting))}; "
                "write the name in full, as text"
            )
        if fitting:
            return fitting[0]
        key = fold(str(value))
        advice = self._advice.get((key, not also)) or self._advise(key, also)
        if len(self._advice) < _REMEMBERED:
            self._advice[key, not also] = advice
        raise ValueError(f"unknown {self._kind} {shown(str(value))}; {advice}")

    def _fitting(self, value: object) -> list[str]:
        """A number may have lost the zeros that its name has."""
        if isinstance(value, str) and value in self._by_spelling:
            return [self._by_spelling[value]]
        text = parse_name(" ".join(value.split()) if isinstance(value, str) else value)
        if not isinstance(value, str):
            return self._by_number.get(Decimal(text), [])
        key = fold(text)
        # An apostrophe in front is how a spreadsheet is told to keep text as text.
        if found := self._by_fold.get(key) or self._by_fold.get(key.removeprefix("'")):
            self._by_spelling[value] = found
            return [found]
        if _WRITTEN_BY_SPREADSHEET.fullmatch(key):
            return self._by_number.get(Decimal(key.replace(",", ".")), [])
        return []

    def _advise(self, key: str, also: "Names | None") -> str:
        known = self._by_fold | (also._by_fold if also else {})
        if close := nearest(key, list(known)):
            return f"did you mean {known[close]!r}?"
        listed = ", ".join(map(repr, self.all()[:_LISTED])) + (
            ", ..." if len(self._by_fold) > _LISTED else ""
        )
        advice = f"add it to the plant file's [[{self._kind}s]]"
        if listed:
            advice += f", or use one of {listed}"
        return f'{advice}, or "*" for all' if also else advice
