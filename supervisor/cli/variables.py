"""Notices misspelt settings in the environment."""

import os
import sys
from difflib import get_close_matches

_VARIABLES = ("FMS_STATE_DIR", "FMS_OPCUA_ENDPOINT", "FMS_HTTP_ADDRESS", "FMS_LOG_LEVEL", "FMS_LOG_FORMAT")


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
