"""Time zones by name, and the one that this PC is set to."""

import os
import time
from contextlib import suppress
from pathlib import Path
from zoneinfo import TZPATH, ZoneInfo, ZoneInfoNotFoundError, available_timezones

from supervisor.files.faults import nearest, shown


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
