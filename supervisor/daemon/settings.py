"""The daemon's FMS_ variables. remote.locate reads FMS_STATE_DIR, because every command needs it."""

from typing import Literal

from pydantic import ValidationError

from supervisor.model.errors import InputError
from supervisor.monitoring.settings import MonitoringSettings


class Settings(MonitoringSettings):
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "text", "json"] = "auto"


def read_settings() -> Settings:
    try:
        settings = Settings()
    except ValidationError as error:
        raise InputError(
            *(
                "".join(f"FMS_{str(name).upper()}: " for name in fault["loc"])
                + fault["msg"].removeprefix("Value error, ")
                for fault in error.errors()
            )
        ) from None
    settings.receivers()  # So that a file which cannot be read leaves no state directory behind.
    return settings
