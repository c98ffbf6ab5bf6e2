"""Time zones by name and by abbreviation, and the one that this PC is set to."""

import os
import re
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from pathlib import Path
from zoneinfo import TZPATH, ZoneInfo, ZoneInfoNotFoundError, available_timezones

from supervisor.files.faults import nearest, shown

_TRANSLATED = {"MEZ": "CET", "MESZ": "CEST", "HNEC": "CET", "HAEC": "CEST"}
# Those that mean one thing the world over. Others, such as CST and IST, count only as the plant's own.
_ABBREVIATED = {
    abbreviation: name
    for name, abbreviations in {
        "Europe/Berlin": "CET CEST",
        "Europe/Helsinki": "EET EEST",
        "Europe/Lisbon": "WET WEST",
        "Europe/London": "BST",
        "America/New_York": "EST EDT",
        "America/Los_Angeles": "PST PDT",
        "Asia/Tokyo": "JST",
    }.items()
    for abbreviation in abbreviations.split()
}
_OFFSET = re.compile(r"(?:UTC|GMT)? ?(?:([+-])(0?[0-9]|1[0-4])(?::?([0-5][0-9]))?)?")
_AFTER_A_CLOCK = re.compile(
    r"(.*[0-9](?:[:h][0-9][0-9]\S*?|(?= ?[ap]m))(?: ?[ap]m)?)(?: +| *[(\[])([a-z][\w/:+-]{2,40})[)\]]?",
    re.IGNORECASE,
)
_SEASONS = (1, 7)


def stated_zone(word: str, home: tzinfo) -> tzinfo | None:
    """From "UTC", "UTC+1", "CET" or "Europe/Paris". `home` is the plant's zone."""
    word = word.strip()
    if word and (found := _OFFSET.fullmatch(word.upper())):
        ahead = timedelta(hours=int(found[2] or 0), minutes=int(found[3] or 0))
        return timezone(-ahead if found[1] == "-" else ahead) if ahead else UTC
    if abbreviation := abbreviation_in(word):
        if abbreviation in (_in_month(home, month).tzname() for month in _SEASONS):
            return home
        return _named(_ABBREVIATED[abbreviation]) if abbreviation in _ABBREVIATED else None
    return _named(word) if re.fullmatch(r"[A-Za-z]+/[\w/+-]{1,40}", word) else None


def abbreviation_in(word: str) -> str | None:
    """The name of a zone's winter time or summer time, if `word` has the form of one."""
    word = word.upper()
    return _TRANSLATED.get(word, word) if re.fullmatch("(?!UTC|GMT)[A-Z]{3,4}", word) else None


def split_zone(text: str, home: tzinfo) -> tuple[str, str]:
    """A time without the zone that it ends in, and that zone's name, which is empty if there is none."""
    found = _AFTER_A_CLOCK.fullmatch(text.strip()) if len(text) <= 100 else None
    return (found[1], found[2]) if found and stated_zone(found[2], home) else (text, "")


@lru_cache(maxsize=256)
def same_clock(one: tzinfo, other: tzinfo) -> bool:
    return all(_in_month(one, month).utcoffset() == _in_month(other, month).utcoffset() for month in _SEASONS)


def _in_month(zone: tzinfo, month: int) -> datetime:
    return datetime(2027, month, 15, tzinfo=zone)


def parse_zone(value: object) -> ZoneInfo:
    if isinstance(value, str):
        if zone := _named(value.strip()):
            return zone
        known = {name.lower(): name for name in sorted(available_timezones())}
        key = value.strip().lower().replace(" ", "_")
        if key in known:
            return ZoneInfo(known[key])
        known |= {name.rpartition("/")[2]: full for name, full in known.items()}
        # Etc/GMT+1 is an hour behind Greenwich, so it would be bad advice for "GMT+1".
        if not any(map(str.isdigit, key)) and (close := nearest(key, list(known))):
            raise ValueError(f"unknown time zone {shown(value)}; did you mean {known[close]!r}?")
    raise ValueError(f'unknown time zone {shown(value)}; write a name such as "Europe/Paris" or "UTC"')


def local_zone(setting: Path = Path("/etc/localtime")) -> ZoneInfo | None:
    """A named zone, because today's offset would be an hour out after the next change of summer time."""
    if stated := os.environ.get("TZ", "").removeprefix(":"):
        if zone := _named(stated):
            return zone
        setting = Path(stated)
    with suppress(OSError):
        target = setting.readlink() if setting.is_symlink() else setting
        if zone := _named(str(target).rpartition("zoneinfo/")[2]):
            return zone
        # Containers get a copy of the zone's file in place of a link to it.
        rules = setting.read_bytes()
        for name in sorted(available_timezones() - {"localtime"}):
            if any(path.is_file() and path.read_bytes() == rules for path in (Path(f, name) for f in TZPATH)):
                return ZoneInfo(name)
    return ZoneInfo("UTC") if time.timezone == time.altzone == 0 else None


def _named(name: str) -> ZoneInfo | None:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError, ImportError, TypeError, RecursionError):
        return None
