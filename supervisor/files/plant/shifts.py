"""The days of a shift, and the rule that no two shifts overlap."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from supervisor.files.faults import shown
from supervisor.model.calendar import Shift
from supervisor.model.ticks import DAY

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_GROUPS = {"daily": "mon-sun", "weekdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun"}
_REMEDY = 'write names and ranges, such as "mon-fri" or ["sat", "sun"]'


def parse_days(value: object) -> frozenset[int]:
    days: set[int] = set()
    for item in value if isinstance(value, list) else [value]:
        if not isinstance(item, str):
            # Some count from Sunday and some from Monday, some from 0 and some from 1.
            raise ValueError(f"{shown(item)} is not the name of a day; {_REMEDY}")
        text = re.sub(r" ?(?:-|–|\.\.| to ) ?", "-", " ".join(item.lower().split()))
        for span in filter(None, re.split("[,; ]", text)):
            first, dash, last = _GROUPS.get(span, span).partition("-")
            start = _day(first)
            length = (_day(last) - start) % 7 if dash else 0
            days.update((start + offset) % 7 for offset in range(length + 1))
    if not days:
        raise ValueError(f"is empty; {_REMEDY}, or leave it out for every day")
    return frozenset(days)


def overlaps(shifts: Sequence[Shift]) -> Iterator[tuple[Shift, Shift, str]]:
    """Each shift that begins before the one before it has ended, after that one, and with the day's name."""
    week = sorted(
        (day * DAY + shift.start, position) for position, shift in enumerate(shifts) for day in shift.days
    )
    seen = set()
    for (start, a), (next_start, b) in pairwise(week + [(at + 7 * DAY, k) for at, k in week[:1]]):
        length = (shifts[a].end - shifts[a].start) % DAY or DAY
        if start + length > next_start and frozenset((a, b)) not in seen:
            seen.add(frozenset((a, b)))
            yield shifts[a], shifts[b], _DAYS[next_start // DAY % 7].title()


def _day(word: str) -> int:
    for number, name in enumerate(_DAYS):
        if len(word) >= 2 and name.startswith(word):
            return number
    raise ValueError(f"{shown(word)} is not the name of a day; {_REMEDY}")
