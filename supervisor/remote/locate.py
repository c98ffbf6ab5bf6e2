"""Finds a line's state directory. It imports little, to keep status quick."""

import os
from pathlib import Path

from supervisor.model.errors import InputError

SERVICE_STATE = Path("/var/lib/fms-supervisor")


def named_state_directory(flag: Path | None) -> Path | None:
    """The directory that a flag, the environment or systemd names."""
    named = flag or os.environ.get("FMS_STATE_DIR") or os.environ.get("STATE_DIRECTORY", "").split(":")[0]
    return Path(named) if named else None


def state_directory(flag: Path | None, service_state: Path = SERVICE_STATE) -> Path:
    """The named directory, else the service's, else the user's own."""
    if named := named_state_directory(flag):
        return named
    try:
        lines = sorted(path for path in service_state.iterdir() if path.is_dir())
    except OSError:
        lines = []
    if len(lines) > 1:
        raise InputError(
            f"{service_state}: this PC runs several lines ({', '.join(line.name for line in lines)}); "
            f"name one, as in --state-dir {lines[0]}"
        )
    if lines:
        return lines[0]
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "fms-supervisor"
