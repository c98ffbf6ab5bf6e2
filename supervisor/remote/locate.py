"""Finds a line's state directory, and notices misspelt settings. It imports little, to keep status quick."""

import os
import sys
from difflib import get_close_matches
from pathlib import Path

from supervisor.model.errors import InputError

SERVICE_STATE = Path("/var/lib/fms-supervisor")
_VARIABLES = ("FMS_STATE_DIR", "FMS_OPCUA_ENDPOINT", "FMS_HTTP_ADDRESS", "FMS_LOG_LEVEL", "FMS_LOG_FORMAT")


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


def warn_of_misspelt_variables() -> None:
    # A plant file may name any variable for a PLC's password.
    unknown = [n for n in os.environ if n.startswith("FMS_") and n not in _VARIABLES and "PASSWORD" not in n]
    if not unknown:
        return
    from supervisor.monitoring.settings import MonitoringSettings

    known = {*_VARIABLES, *(f"FMS_{name.upper()}" for name in MonitoringSettings.model_fields)}
    for name in sorted(set(unknown) - known):
        nearest = get_close_matches(name, known, n=1, cutoff=0)[0]
        print(f"warning: {name} is not a setting, and is ignored; did you mean {nearest}?", file=sys.stderr)
