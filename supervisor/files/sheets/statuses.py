"""Which rows count, by their status."""

import re
from collections.abc import Iterable, Sequence
from functools import cache

from supervisor.files.faults import nearest, shown
from supervisor.files.sheets.grid import Cell, Row, Unreadable
from supervisor.files.sheets.header import is_word, simplified
from supervisor.files.sheets.sheet import Sheet, Sourced, is_blank, rows_text
from supervisor.files.sheets.vocabulary import statuses as words
from supervisor.files.sheets.vocabulary.statuses import RowState
from supervisor.files.toml.columns import ColumnKeys
from supervisor.model.errors import InputError
from supervisor.model.names import fold

_SAP_STATES = {code: state for state, codes in words.SAP_CODES.items() for code in codes.split()}
_SAP_FINISHED = set(words.SAP_FINISHED.split())
_DIGIT = re.compile("[0-9]")
_NOT_LISTED = "a status that is not among `statuses`"
_MOST_NAMED = 8
_MOST_OFFERED = 20


def state_of(cell: Cell, kind: str) -> RowState | None:
    """None for a word that is not known."""
    state = next((state for state, pattern in words.WORDS.items() if is_word(cell, pattern)), None)
    # In a list of maintenance, "stopped" or "blocked" may well describe the machine.
    if state is RowState.HELD and kind == "maintenance":
        return None
    return state or _sap_state(_sap_codes(cell))


def leave_out_by_status(sheet: Sheet) -> None:
    state = cache(lambda cell: state_of(cell, sheet.layout.kind))
    if "status" in sheet.guesses:
        # ERPNext heads the states of an order's steps "Status (Operations)".
        guessed = [column for column in sheet.guesses["status"] if not sheet.header.note(column)]
        # "State" may be a customer's and "Stage" a machine's, so one that has known words goes first.
        telling = [column for column in guessed if any(map(state, sheet.filled(column)))]
        sure = [column for column in guessed if words.HEADINGS[sheet.header.matches["status"][column]].sure]
        sheet.guesses["status"] = telling or sure
    if sheet.mapping.statuses is not None:
        _keep_listed(sheet, sheet.mapping.statuses)
        return
    unknown: dict[int, list[Row]] = {}

    def reason_for(row: Row) -> str | None:
        sources = sheet.sources(row, "status")
        for source in sources:
            if isinstance(source.value, Unreadable):
                sheet.reject(row, source, source.value.why)
            elif not state(source.value):
                unknown.setdefault(source.column, []).append(row)
        closed = [source for source in sources if state(source.value) not in (None, RowState.OPEN)]
        if closed and (counting := [source for source in sources if source not in closed]):
            sheet.disagree(row, closed[0], counting[0])
            return None
        return str(state(closed[0].value)) if closed else None

    sheet.leave_out(reason_for)
    for column, rows in unknown.items():
        names = _distinct(row.cell(column) for row in rows)
        listed = ", ".join(map(shown, names[:_MOST_NAMED])) + (", ..." if len(names) > _MOST_NAMED else "")
        # Only a person knows what such a word means, so no list is offered that counts several at once.
        cells = [row.cell(column) for row in sheet.rows]
        known = [cell for cell in cells if is_blank(cell) or state(cell)]
        lists = [known, cells] if len(names) == 1 else [known or ["open"]]
        choices = [choice for counting in lists if counting for choice in _listing(sheet, column, counting)]
        if not any(state(row.cell(column)) for row in sheet.all_rows):
            choices.append({"status": ""})
        sheet.doubt(
            column,
            f"has {listed} as a status, which is not known, so the line takes "
            f"{rows_text([row.number for row in rows])} as open",
            *choices,
            first="adding to the list every status that should count, now or later, ",
        )


def rows_on_hold(sheet: Sheet) -> list[Row]:
    """Of those that their status has left out."""
    numbers = {*sheet.left_out.get(RowState.HELD, ()), *sheet.left_out.get(_NOT_LISTED, ())}
    state = cache(lambda cell: state_of(cell, sheet.layout.kind))
    return [
        row
        for row in sheet.all_rows
        if row.number in numbers
        and any(state(s.value) is RowState.HELD for s in sheet.sources(row, "status"))
    ]


def doubt_unread_status(sheet: Sheet, column: int) -> bool:
    """For an unread column that seems to cancel or close some rows. Tells whether it does."""
    if sheet.mapping.headings.get("status") == "":
        return False
    heading, kind, cells = sheet.header.heading(column), sheet.layout.kind, sheet.filled(column)
    has_status = bool(sheet.columns_for("status"))
    if is_word(heading, words.FLAG_FOR):
        against = [cell for cell in cells if is_word(cell, words.NO)]
    elif is_word(heading, words.FLAG_AGAINST) or state_of(heading, kind) not in (None, RowState.OPEN):
        against = [cell for cell in cells if is_word(cell, words.YES)]
    else:
        closing = (
            [RowState.CANCELLED]
            if has_status
            else [state for state in RowState if state is not RowState.OPEN]
        )
        against = [cell for cell in cells if not _DIGIT.search(str(cell)) and state_of(cell, kind) in closing]
    if against:
        numbers = [row.number for row in sheet.rows if row.cell(column) in against[:_MOST_OFFERED]]
        others = [cell for row in sheet.rows if (cell := row.cell(column)) not in against[:_MOST_OFFERED]]
        choices = [] if has_status else _listing(sheet, column, others or [""])
        consequence = f"the line takes {rows_text(numbers)} as open, in spite of {shown(against[0])}"
        sheet.doubt_unread(column, consequence, *choices)
    return bool(against)


def _listing(sheet: Sheet, column: int, counting: Sequence[Cell]) -> list[ColumnKeys]:
    listed = list(map(_text, _distinct(counting)))
    return (
        [{"status": sheet.header.heading(column), "statuses": listed}] if len(listed) <= _MOST_OFFERED else []
    )


def _distinct(cells: Iterable[Cell]) -> list[Cell]:
    """One spelling of each, as letter case and Unicode form make no difference."""
    return list({fold(_text(cell)): cell for cell in dict.fromkeys(cells)}.values())


def _keep_listed(sheet: Sheet, statuses: Sequence[str]) -> None:
    columns = sheet.columns_for("status")
    if len(columns) != 1:
        found = " and ".join(map(sheet.header.describe, columns))
        cause = f"{found} could each be the status" if columns else "has no column that is headed as a status"
        raise InputError(
            f"{sheet.place}: {cause}, which {sheet.mapping.table}.statuses needs; "
            f"{sheet.mapping.advice([{'status': 'its heading'}])}"
        )
    (column,), cells = columns, sheet.filled(columns[0])
    listed = cache(lambda cell: any(_is_meant(status, cell) for status in statuses))

    def reason_for(row: Row) -> str | None:
        if isinstance(cell := row.cell(column), Unreadable):
            sheet.reject(row, Sourced("status", column, cell), cell.why)
        return None if listed(cell) else _NOT_LISTED

    sheet.leave_out(reason_for)
    # A slip in the list would leave out open orders, and stop the line without a word.
    idle = {fold(status): status for status in statuses if not any(_is_meant(status, c) for c in cells)}
    for cell in [cell for cell in cells if not listed(cell)][:_MOST_OFFERED]:
        slip = nearest(fold(_text(cell)), list(idle), cutoff=0.85)
        if slip and not state_of(slip, "") and state_of(cell, sheet.layout.kind) in (None, RowState.OPEN):
            mended = [_text(cell) if status == idle[slip] else status for status in statuses]
            sentence = f"has {shown(cell)}, whose rows are left out, as `statuses` has {shown(idle[slip])}"
            sheet.doubt(column, sentence, {"statuses": mended})


def _is_meant(status: str, cell: Cell) -> bool:
    """Of SAP's codes, "REL" means "REL PRT" too, but not "REL CNF", which is finished."""
    if fold(status) == fold(_text(cell)):
        return True
    wanted, codes = _sap_codes(status.upper()), _sap_codes(cell)
    return bool(wanted) and wanted <= codes and _sap_state(codes) is (_sap_state(wanted) or RowState.OPEN)


def _text(cell: Cell) -> str:
    return "" if is_blank(cell) or isinstance(cell, Unreadable) else " ".join(str(cell).split())


def _sap_codes(cell: Cell) -> set[str]:
    codes = re.split(r"[\s,;]+", cell) if isinstance(cell, str) and cell.isupper() else []
    return set(map(simplified, codes)) if all(len(code) <= 4 for code in codes) else set()


def _sap_state(codes: set[str]) -> RowState | None:
    states = {_SAP_STATES[code] for code in codes & _SAP_STATES.keys()}
    if states and codes & _SAP_FINISHED:
        states.add(RowState.DONE)
    return next((state for state in RowState if state in states), None)
