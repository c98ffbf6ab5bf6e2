"""What a failure of SQLite means, and what to do about it."""

import sqlite3

_PERMISSIONS = "check the owner and the permissions of the file and its folder, and that the disk is writable"
_IN_USE = "close the other program that has the journal open"
_DAMAGED = "the file is damaged; stop the daemon, and put a backup in its place with `fms restore`"
_REMEDIES = {
    sqlite3.SQLITE_FULL: "make room on the disk",
    sqlite3.SQLITE_IOERR: "check that the disk has room, and look for its faults in the kernel's log",
    sqlite3.SQLITE_CANTOPEN: _PERMISSIONS,
    sqlite3.SQLITE_READONLY: _PERMISSIONS,
    sqlite3.SQLITE_PERM: _PERMISSIONS,
    sqlite3.SQLITE_BUSY: _IN_USE,
    sqlite3.SQLITE_LOCKED: _IN_USE,
    sqlite3.SQLITE_PROTOCOL: "keep the state directory on a local disk, where locks work",
    sqlite3.SQLITE_NOMEM: "free some memory",
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_NOTADB: _DAMAGED,
}
_NOT_UNDERSTOOD = ("syntax error", "unrecognized token", "no such function", "no such table: json_")


def explained(error: sqlite3.Error) -> str:
    """SQLite's own words, and the remedy."""
    if _is_not_understood(error):
        remedy = (
            f"this PC has SQLite {sqlite3.sqlite_version}; install 3.34 or newer, with its JSON functions"
        )
    elif is_damage(error):
        remedy = _DAMAGED
    else:
        remedy = _REMEDIES.get(
            _code(error), "this is a fault of fms-supervisor; keep the journal, and report it"
        )
    return f"{error}; {remedy}"


def is_damage(error: sqlite3.Error) -> bool:
    # A table or a column that is gone has the same code as a statement that an old SQLite cannot parse.
    if _code(error) == sqlite3.SQLITE_ERROR:
        return not _is_not_understood(error)
    return _code(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def _is_not_understood(error: sqlite3.Error) -> bool:
    return _code(error) == sqlite3.SQLITE_ERROR and any(words in str(error) for words in _NOT_UNDERSTOOD)


def _code(error: sqlite3.Error) -> int:
    """Python's own errors have none. Of those, only text that cannot be decoded is the file's fault."""
    plain = sqlite3.SQLITE_ERROR if isinstance(error, sqlite3.OperationalError) else sqlite3.SQLITE_MISUSE
    return int(getattr(error, "sqlite_errorcode", plain)) & 0xFF
