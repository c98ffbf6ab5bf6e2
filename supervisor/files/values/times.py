"""Durations and moments, from the way people write them to ticks."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from decimal import Decimal
from fractions import Fraction

from supervisor.files.faults import shown
from supervisor.files.values.dates import Dated, DateOrder, parse_clock, parse_date
from supervisor.files.values.numbers import BY_HAND, NoNumberError, parse_number, tidy
from supervisor.files.values.zones import abbreviation_in, same_clock, split_zone, stated_zone
from supervisor.model.shop.calendar import Basis, Moment
from supervisor.model.ticks import DAY, HOUR, MILLISECOND, MINUTE, SECOND, Ticks, to_datetime, to_instant

LONGEST = 366 * DAY
UNITS = {
    word: ticks
    for ticks, words in {
        1: "us µs μs",
        MILLISECOND: "ms msec millisecond milliseconds",
        SECOND: "s sec secs second seconds",
        MINUTE: "m min mins mn minute minutes",
        HOUR: "h hr hrs hour hours",
        DAY: "d day days",
    }.items()
    for word in words.split()
}
_TERM = re.compile(r"([0-9.,][0-9.,' ]*?) ?([a-zµμ]+) ?")
_CLOCK_OR_DATE_DIGITS = re.compile(r"0[0-9](?:\.?[0-5][0-9]| ?[hH])|20[2-9][0-9][01][0-9][0-3][0-9]")
_LONGEST_TEXT = 100


class _NoDurationError(ValueError):
    """The text has not even the form of a duration."""


@dataclass(frozen=True)
class Notation:
    """What settles the meaning of the numbers and times in one file."""

    time_unit: Ticks = SECOND
    zone: tzinfo = UTC
    date_order: DateOrder | None = None
    decimal_mark: str | None = BY_HAND
    hours_on_clock: bool = False
    """The file writes "14h30", so its "15h" is a time of day too."""
    written_in: tzinfo | None = None
    """The zone that a heading or a column states for times that state none themselves."""

    def duration(self, value: object, longest: Ticks = LONGEST) -> Ticks:
        total = Fraction()
        for number, unit in self._terms(value):
            if number < 0:
                raise ValueError(f"{shown(value)} is negative; write a time of 0 or more")
            # Judged as decimals first: 1e999999999 would take minutes to become a fraction.
            if number > longest:
                number = Decimal(longest + 1)
            elif number and number.adjusted() < -30:
                number = Decimal("1e-30")
            total += Fraction(number) * unit if number else 0
        if total > longest:
            raise ValueError(
                f"{shown(value)} is longer than {longest // DAY} days; check its digits and unit"
            )
        if total.denominator != 1:
            raise ValueError(f"{shown(value)} is finer than a microsecond; write it with fewer decimals")
        return int(total)

    def moment(self, value: object) -> Moment:
        if isinstance(value, date | time):
            value = value.isoformat()
        if isinstance(value, str) and len(value) <= _LONGEST_TEXT:
            text, word = split_zone(value, self.zone)
            zone = (word and stated_zone(word, self.zone)) or self.written_in or self.zone
            if (clock := parse_clock(text, certain=self.hours_on_clock and "h" in text.lower())) is not None:
                if not same_clock(zone, self.zone):
                    raise ValueError(
                        f"{shown(text)} is in {zone}, but a time of day follows the plant's clock, in "
                        f"{self.zone}; give it a date, or write it as that clock shows it"
                    )
                return Moment(Basis.DAILY, clock)
            if dated := parse_date(text, self.date_order):
                return Moment(Basis.DATED, _instant(value, dated, zone, abbreviation_in(word)))
            if _CLOCK_OR_DATE_DIGITS.fullmatch(value.strip()):
                raise ValueError(
                    f'{shown(value)} may be a time of day or a date; write "06:30" or "2027-03-24 06:30", '
                    'or a time after time zero such as "630s"'
                )
        try:
            return Moment(Basis.ZERO, self.duration(value))
        except _NoDurationError:
            raise ValueError(
                f'{shown(value)} is not a time; write a time after time zero (90, "1.5min"), a time of day '
                '("14:30"), or a date and time ("2027-03-24 14:30")'
            ) from None

    def due(self, value: object) -> Moment:
        """A date alone is that day's end."""
        day = self.date_alone(value)
        return self.moment(f"{day} 24:00" if day else value)

    def date_alone(self, value: object) -> date | None:
        text = split_zone(str(value)[:_LONGEST_TEXT], self.zone)[0]
        dated = None if ":" in text else parse_date(text, self.date_order)
        return dated.day if dated and dated.clock is None else None

    def _terms(self, value: object) -> list[tuple[Decimal, Ticks]]:
        text = tidy(value).lower() if isinstance(value, str) else ""
        if len(text) <= _LONGEST_TEXT:
            unsigned = text.removeprefix("-")
            terms = _TERM.findall(unsigned) if not _TERM.sub("", unsigned) else []
            units = [UNITS.get(word, 0) for _, word in terms]
            if terms and all(units) and units == sorted(set(units), reverse=True):
                numbers = [parse_number(digits, self.decimal_mark) for digits, _ in terms]
                return [(n if text == unsigned else -n, unit) for n, unit in zip(numbers, units, strict=True)]
            with suppress(NoNumberError):
                return [(parse_number(value, self.decimal_mark), self.time_unit)]
        raise _NoDurationError(
            f'{shown(value)} is not a duration; write a number, or one with a unit: "250ms", "2s", "1.5min"'
        )


def _instant(text: str, dated: Dated, zone: tzinfo, abbreviation: str | None) -> Ticks:
    zone = dated.offset or zone
    local = datetime.combine(dated.day, time(), zone) + timedelta(microseconds=dated.clock or 0)
    first, second = to_instant(local), to_instant(local.replace(fold=1))
    if abbreviation and not dated.offset:
        for fold, instant in enumerate((first, second)):
            if local.replace(fold=fold).tzname() == abbreviation:
                return instant
        # Some write "CET" all year for the local clock, and some mean it.
        raise ValueError(
            f"{shown(text)} says {abbreviation}, but on that day the clocks in {zone} show {local.tzname()}; "
            "write that, or an offset such as +01:00"
        )
    if first == second or dated.clock is None:
        return first
    if first > second:
        raise ValueError(
            f"{shown(text)} does not exist in {zone}: the clocks skip it when summer time begins; "
            "write a time before or after the change"
        )
    both = " or ".join(f'"{to_datetime(instant, zone).isoformat(" ")}"' for instant in (first, second))
    raise ValueError(f"{shown(text)} comes twice in {zone}, when summer time ends; write {both}")


def unit_text(ticks: Ticks) -> str:
    """As `time_unit` takes it."""
    word = next(word for word in ("h", "min", "s", "ms", "us") if ticks % UNITS[word] == 0)
    return f"{ticks // UNITS[word]}{word}"


def parse_duration(value: str | int | float | Decimal, time_unit: Ticks) -> Ticks:
    """A bare number counts in `time_unit`. Raises ValueError with the cause and the remedy."""
    return Notation(time_unit).duration(value)


def parse_moment(text: str, time_unit: Ticks, zone: tzinfo) -> Moment:
    """A time after time zero, a time of day, or a date and time. Raises ValueError like `parse_duration`."""
    return Notation(time_unit, zone).moment(text)
