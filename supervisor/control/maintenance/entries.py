"""The files' maintenance, and the changes made by command, which outlast reloads. All of it is pure."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from supervisor.control.records import MaintenanceEntries, MaintenanceEntry
from supervisor.model.names import fold
from supervisor.model.shop.calendar import Basis, Maintenance
from supervisor.model.shop.line import Line
from supervisor.model.ticks import DAY, HOUR, Instant, Ticks

_REMEMBERED = HOUR
"""How long a file may lack an entry, and still find its id, its slots and what commands made of it."""
_KEPT_PAST = 200
"""A clock can be wrong, so windows that seem to be over are kept until there are this many."""


def follow_files(
    before: MaintenanceEntries, in_files: Sequence[Maintenance], now: Instant, skew: Ticks
) -> MaintenanceEntries:
    present = {_spelt_alike(window): window for window in in_files}
    entries, rewritten = [], {entry.id for entry in overruled(before, in_files, now + skew)}
    for entry in before.entries:
        if entry.id in rewritten:
            continue
        if entry.in_file is None:
            entries.append(entry)
        elif window := present.pop(_spelt_alike(entry.in_file), None):
            if window != entry.in_file or entry.missing_since is not None:
                edited = entry.window != entry.in_file
                entry = replace(
                    entry, window=entry.window if edited else window, in_file=window, missing_since=None
                )
            entries.append(entry)
        elif entry.missing_since is None or now - entry.missing_since < _REMEMBERED:
            entries.append(replace(entry, missing_since=entry.missing_since or now))
        elif entry.window not in (None, entry.in_file):
            entries.append(replace(entry, in_file=None, missing_since=None))
    dropped = {entry.id for entry in [e for e in entries if is_past(e, now, skew)][:-_KEPT_PAST]}
    entries += (
        MaintenanceEntry(before.last_id + k, window, window) for k, window in enumerate(present.values(), 1)
    )
    return MaintenanceEntries(
        tuple(entry for entry in entries if entry.id not in dropped), before.last_id + len(present)
    )


def overruled(
    before: MaintenanceEntries, in_files: Sequence[Maintenance], wall: Instant
) -> list[MaintenanceEntry]:
    """Those that a command has moved, and whose line in the file has been edited since. The later word holds.

    Lines have no ids, so one that has gone is paired with the most similar of those that have come.
    """
    stated = {_spelt_alike(entry.in_file): entry for entry in before.entries if entry.in_file}
    present = {_spelt_alike(window): window for window in in_files}
    gone = [entry for key, entry in stated.items() if key not in present]
    come = [window for key, window in present.items() if key not in stated]
    found = []
    for entry in gone:
        if entry.window in (None, entry.in_file):
            continue
        for window in sorted(come, key=partial(_likeness, entry), reverse=True):
            if _may_be_edit(entry, window, wall) and max(gone, key=partial(_likeness, new=window)) is entry:
                found.append(entry)
                break
    return found


def is_past(entry: MaintenanceEntry, now: Instant, skew: Ticks) -> bool:
    """A command's one-off window, a day after its end."""
    window = on_wall_clock(entry, skew)
    return entry.in_file is None and bool(
        window and window.basis is Basis.DATED and window.end < now + skew - DAY
    )


def for_line(before: MaintenanceEntries, old_names: Sequence[str], line: Line) -> MaintenanceEntries:
    """A command's window stays with a machine that is respelt, or renamed in its place."""
    new_names = list(line.position_of)
    spelt = {fold(name): name for name in (*(machine.stage or "" for machine in line.machines), *new_names)}
    if len(old_names) == len(new_names):
        old = set(map(fold, old_names))
        pairs = zip(map(fold, old_names), new_names, strict=True)
        spelt = {was: name for was, name in pairs if fold(name) not in old} | spelt
    spelt |= {fold(resource.name): resource.name for resource in line.resources}
    return replace(before, entries=tuple(_renamed(entry, spelt) for entry in before.entries))


def on_wall_clock(entry: MaintenanceEntry, skew: Ticks) -> Maintenance | None:
    """The entry's window, if that is in force."""
    window = entry.window
    if window is None or (entry.missing_since is not None and window == entry.in_file):
        return None
    return (
        replace(window, start=window.start + skew, end=window.end + skew) if entry.on_line_clock else window
    )


def in_force(entries: MaintenanceEntries, skew: Ticks) -> dict[int, Maintenance]:
    """By id."""
    return {entry.id: window for entry in entries.entries if (window := on_wall_clock(entry, skew))}


def with_entry(before: MaintenanceEntries, entry: MaintenanceEntry) -> MaintenanceEntries:
    """With this entry added, changed or removed."""
    entries = [other for other in before.entries if other.id != entry.id]
    if entry.window is not None or entry.in_file is not None:
        entries.append(entry)
    return MaintenanceEntries(
        tuple(sorted(entries, key=lambda other: other.id)), max(before.last_id, entry.id)
    )


def _spelt_alike(window: Maintenance) -> tuple[object, ...]:
    _, *times = vars(window).values()
    return frozenset(map(fold, window.machines)), *times


def _may_be_edit(entry: MaintenanceEntry, new: Maintenance, wall: Instant) -> bool:
    old, moved = entry.in_file, entry.window
    assert old is not None and moved is not None
    if not set(map(fold, old.machines)) & set(map(fold, new.machines)):
        return False
    # An export drops the lines whose day has passed, and a new one beside that is other work.
    has_passed = old.basis is Basis.DATED and old.end <= wall
    if has_passed:
        return new.basis is moved.basis and new.start < moved.end and moved.start < new.end
    return new.basis in (old.basis, moved.basis)


def _likeness(entry: MaintenanceEntry, new: Maintenance) -> tuple[bool, int, Ticks]:
    old = entry.in_file
    assert old is not None
    same = [ours == theirs for ours, theirs in zip(_spelt_alike(old), _spelt_alike(new), strict=True)]
    return same[0], sum(same), -abs(old.start - new.start)


def _renamed(entry: MaintenanceEntry, spelt: Mapping[str, str]) -> MaintenanceEntry:
    if entry.window is None or entry.window == entry.in_file:
        return entry
    names = tuple(spelt.get(fold(name), name) for name in entry.window.machines)
    return replace(entry, window=replace(entry.window, machines=names))
