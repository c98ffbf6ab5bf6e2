"""`fms notify`: tries the receivers of notifications."""

import sys

import typer

from supervisor.cli.asking import AsJson, show
from supervisor.model.errors import InputError

app = typer.Typer()


@app.command()
def notify(as_json: AsJson = False) -> None:
    """Send a test message to each Apprise URL in FMS_NOTIFY and in the file that FMS_NOTIFY_FILE names.

    Example:
      fms notify
    """
    import asyncio

    from supervisor.daemon.settings import read_settings
    from supervisor.monitoring.notifying.receivers import deliver
    from supervisor.monitoring.notifying.watch import Notice

    receivers = read_settings().receivers()
    if not receivers:
        raise InputError(
            "there is nobody to tell; put Apprise URLs in FMS_NOTIFY, or name a file in FMS_NOTIFY_FILE"
        )
    notice = Notice(
        "fms-supervisor: test", "This is a test. Alarms of the line will come this way.", "warning"
    )

    async def to_all() -> list[str | None]:
        return await asyncio.gather(*(deliver(receiver, notice) for receiver in receivers))

    faults = dict(zip((receiver.name for receiver in receivers), asyncio.run(to_all()), strict=True))
    answer = {"receivers": [{"name": name, "fault": fault} for name, fault in faults.items()]}
    show(
        answer, as_json, [f"{name}: {fault or 'it has taken the message'}" for name, fault in faults.items()]
    )
    if any(faults.values()):
        sys.exit(1)
