"""Between an upgrade and the restart, a new `fms` meets the daemon of an older release.

Raise `EDITION` when `fms` comes to need a command, an argument or a field that the last release's daemon
lacks, and say here which command needs it.
"""

from collections.abc import Mapping
from pathlib import Path

from supervisor.remote.client import RefusedError, ask

EDITION = 3
"""Release 1.0.0 has edition 1, and release 1.1.0 edition 2."""
_OF_COMMANDS = {
    **dict.fromkeys(("status", "hold", "resume", "resolve", "batch"), 1),
    **dict.fromkeys(("drain", "reload", "confirm", "quote", "order_put", "order_list", "order_cancel"), 2),
    **dict.fromkeys(("maintenance_list", "maintenance_add", "maintenance_move", "maintenance_remove"), 2),
    "report": 3,
}
_OF_ARGUMENTS = {
    **{(name, "reason"): 3 for name in ("hold", "resolve", "confirm", "maintenance_add", "maintenance_move")},
    ("resolve", "machine"): 3,
    ("resolve", "step"): 3,
    ("confirm", "step"): 3,
    ("confirm", "to"): 3,
    ("confirm", "setup"): 3,
    ("confirm", "product"): 3,
    ("resolve", "good"): 3,
    ("confirm", "good"): 3,
    ("confirm", "scrap"): 3,
    ("reload", "dry_run"): 3,
    ("order_list", "search"): 3,
    ("order_put", "preview"): 3,
    ("order_cancel", "preview"): 3,
    ("order_cancel", "dry_run"): 3,
    ("maintenance_move", "clear"): 3,
    ("maintenance_move", "repeats"): 3,
    ("maintenance_add", "repeats"): 3,
}


def require_understood(state_dir: Path, command: str, arguments: Mapping[str, object]) -> None:
    """Asked beforehand, because an older daemon might make the change and then give too short an answer."""
    of_arguments = (_OF_ARGUMENTS.get((command, name), 1) for name in arguments)
    needed = max([_OF_COMMANDS.get(command, EDITION), *of_arguments])
    if needed > 1 and _edition(state_dir) < needed:
        raise RefusedError(
            "unavailable",
            f"{state_dir}: the daemon is of an older release than this `fms`, and cannot take this command, "
            "so nothing is changed; restart it, as with `systemctl restart 'fms-supervisor@*'`",
        )


def _edition(state_dir: Path) -> int:
    try:
        return int(ask(state_dir, "edition", timeout_s=90)["edition"])
    except RefusedError:
        return 2 if "draining" in ask(state_dir, "status", timeout_s=90) else 1
