"""Maintenance, from the plant file and from a spreadsheet."""

from pathlib import Path

from supervisor.files.faults import Faults
from supervisor.files.plant.document import Document
from supervisor.files.plant.schema import MaintenanceTable
from supervisor.files.values.fields import Scope
from supervisor.files.values.times import Notation
from supervisor.model.calendar import Maintenance


def read_maintenance(
    document: Document | None, sheet: Path | None, scope: Scope, settings: Notation, faults: Faults
) -> tuple[Maintenance, ...]:
    """`settings` holds only what the plant file states: its own dates say nothing about another file's."""
    entries = []
    if document:
        entries += [
            document.read(MaintenanceTable, keys, table, scope)
            for keys, table in document.tables("maintenance")
        ]
    if sheet:
        from supervisor.files.sheets.maintenance import maintenance_rows

        scope.notation = settings
        with faults.gathering():
            entries += maintenance_rows(sheet, scope, faults, windows_before=len(entries))
    return tuple(entry.window() for entry in entries if entry)
