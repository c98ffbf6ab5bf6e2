"""A spreadsheet as rows of named values. Each column and each row is read, left out with a reason, or named
in a doubt."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, NoReturn, TypeVar

from supervisor.files.faults import Faults, shown
from supervisor.files.sheets.choice import cells_of, contradict, likeliest
from supervisor.files.sheets.formats.read import read_grid
from supervisor.files.sheets.grid import Cell, Row, Unreadable
from supervisor.files.sheets.layout import SheetLayout
from supervisor.files.sheets.vocabulary.columns import HARMLESS, NO_VALUE
from supervisor.files.toml.columns import ColumnKeys
from supervisor.files.toml.validation import Model, validate
from supervisor.files.values.numbers import reads_two_ways
from supervisor.files.values.scope import Scope
from supervisor.model.errors import InputError

Value = TypeVar("Value")
_LISTED_ROWS = 5


class Sourced(NamedTuple):
    """A value, and where it stands."""

    key: str
    column: int
    value: Cell
    guessed: bool = False
    """Its column is optional, and not mapped. What is wrong with it is then a doubt, and the row is read
    without it, as release 1.0.0 read it."""


class _Lapse(NamedTuple):
    """The rows in which a guessed column is not read, and why in the first of them."""

    cause: str
    choices: Sequence[ColumnKeys]
    rows: list[int]


class Sheet:
    def __init__(self, path: Path, layout: SheetLayout, faults: Faults) -> None:
        self.layout, self.mapping, self.faults = layout, layout.mapping, faults
        self.place, self.header, self.all_rows, unended = read_grid(path, layout)
        self._cut_row = self.all_rows[-1].number if unended and self.all_rows else None
        self.bad_rows: dict[int, Row] = {}
        """By number, those with a fault."""
        self._row_faults: list[str] = []
        self.excused: dict[int, bool] = {}
        """Rows that ask for nothing, so that no cell of theirs is a fault. True where one would be."""
        self.left_out: defaultdict[str, list[int]] = defaultdict(list)
        self.rows = self.all_rows
        """Those that count."""
        self.doubted: set[int] = set()
        """Columns that a doubt has named."""
        self._lapses: dict[tuple[str, int], _Lapse] = {}
        self._core = {column for columns in self.header.columns.values() for column in columns}
        self.leave_out(self._furniture)
        self.all_rows = [row for row in self.all_rows if not self._repeats_header(row) and not _is_ruled(row)]
        self.columns = {key: self._only(key, self._likeliest(key)) for key in self.header.columns}
        self.columns |= {k: self._only(k, c) for k, c in self.header.mapped.items() if k not in layout.core}
        self.guesses: dict[str, list[int]] = {}
        """For each optional key that is not mapped, all columns whose headings fit it."""
        for key, found in self.header.matches.items():
            if key not in layout.core and not self.mapping.settles(key):
                self.guesses[key] = [column for column in found if column not in self.columns.values()]
        for row in self.rows:
            if row.flaw:
                self._fault(row, f"row {row.number} {row.flaw}")
        self.rows = [row for row in self.rows if not row.flaw]

    def cell(self, row: Row, key: str) -> Cell:
        return row.cell(self.columns[key]) if key in self.columns else ""

    def columns_for(self, key: str) -> list[int]:
        return [self.columns[key]] if key in self.columns else self.guesses.get(key, [])

    def values(self, *keys: str) -> Iterator[Cell]:
        """Of all rows: one that is left out still shows how the file writes numbers and dates."""
        return (row.cell(column) for key in keys for column in self.columns_for(key) for row in self.all_rows)

    def filled(self, column: int) -> list[Cell]:
        """The different values that the rows that count have there."""
        return [cell for cell in dict.fromkeys(cells_of(self.rows, column)) if not is_blank(cell)]

    def leave_out(self, reason_for: Callable[[Row], str | None]) -> None:
        kept = []
        for row in self.rows:
            if reason := reason_for(row):
                self.left_out[reason].append(row.number)
            else:
                kept.append(row)
        self.rows = kept

    def sources(self, row: Row, key: str) -> list[Sourced]:
        """What a row says about an optional key."""
        guessed = key not in self.columns
        return [
            Sourced(key, c, row.cell(c), guessed) for c in self.columns_for(key) if not is_blank(row.cell(c))
        ]

    def optional(self, row: Row, key: str, parse: Callable[[Sourced], Value]) -> Value | None:
        """None where the cell is empty or wrong, or two columns disagree."""
        sources, values = self.sources(row, key), []
        for source in sources:
            try:
                if isinstance(source.value, Unreadable):
                    raise ValueError(source.value.why)
                values.append(parse(source))
            except ValueError as error:
                self.reject(row, source, str(error))
                return None
        for source, value in zip(sources, values, strict=True):
            if value != values[0]:
                self.disagree(row, sources[0], source)
                return None
        return values[0] if values else None

    def read(
        self, model: type[Model], row: Row, sources: Mapping[str, Sourced], scope: Scope
    ) -> Model | None:
        """`sources` has one for each of the model's fields."""
        scope.entry = f"row {row.number}"
        entry, findings = validate(model, {name: source.value for name, source in sources.items()}, scope)
        wrong = {str(finding.keys[0]): finding.sentence for finding in findings}
        told = set()
        for name, sentence in wrong.items():
            source = sources[name]
            if isinstance(source.value, Unreadable):
                sentence = source.value.why
            elif source.value == "":
                sentence = "is empty; fill it in, or remove the row"
            # One date may serve both the start and the end: its fault is told once.
            if (source.column, sentence) not in told:
                told.add((source.column, sentence))
                self.reject(row, source, sentence)
        if wrong and all(sources[name].guessed for name in wrong):
            return self.read(
                model, row, {n: source for n, source in sources.items() if n not in wrong}, scope
            )
        return entry

    def reject(self, row: Row, source: Sourced, cause: str, choices: Sequence[ColumnKeys] = ()) -> None:
        """A fault, or in a guessed column a doubt."""
        if row.number in self.excused:
            self.excused[row.number] |= not source.guessed
            return
        if reads_two_ways(source.value) and not self.mapping.decimal_mark:
            cause += f', or state the file\'s decimal_mark, "." or ",", under [{self.mapping.table}]'
        joint = " " if cause.startswith("is ") else ": "
        cause = f"row {row.number}, {self.header.describe(source.column)}{joint}{cause}"
        if source.guessed:
            lapse = _Lapse(cause, choices or [self.without(source)], [])
            self._lapses.setdefault((source.key, source.column), lapse).rows.append(row.number)
        else:
            self._fault(row, cause)

    def is_sound(self, row: Row) -> bool:
        return row.number not in self.bad_rows and not self.excused.get(row.number)

    def faults_of_rows(self) -> tuple[str, ...]:
        """The faults that spoil only their own rows: none if the file may be cut, or no row is sound."""
        if self._cut_row in self.bad_rows or not any(map(self.is_sound, self.all_rows)):
            return ()
        return tuple(self._row_faults)

    def offer_column_of_names(self) -> None:
        """Refuses a file in which another column holds the names that the one with the heading lacks."""
        key, meaning = self.layout.core[0], self.layout.meaning
        chosen, rows = self.columns[key], [row for row in self.rows if row.number not in self.excused]
        named = [meaning(cell) is not None for cell in cells_of(rows, chosen)]
        if key in self.header.mapped or all(named):
            return
        if any(named) and self.layout.headings[key][self.header.matches[key][chosen]].sure:
            return
        for column in filter(self.header.heading, self.unread()):
            if all(map(meaning, cells_of(rows, column))):
                value = rows[named.index(False)].cell(chosen)
                cause = (
                    f"{self.place}: {self.header.describe(chosen)} has the unknown {key} {shown(value)}, but "
                    f"{self.header.describe(column)} names a {key} in every row"
                )
                raise InputError(*self.mapping.offer(cause, {key: self.header.heading(column)}))

    def without(self, source: Sourced) -> ColumnKeys:
        """The mapping under which its column is not read."""
        if source.key in self.layout.core:
            return {"ignore": [*self.mapping.ignore, self.header.heading(source.column)]}
        return {source.key: ""}

    def disagree(self, row: Row, one: Sourced, other: Sourced) -> None:
        cause = f"{shown(one.value)} does not agree with {shown(other.value)} in "
        choices = [{source.key: self.header.heading(source.column)} for source in (one, other)]
        self.reject(row, one, cause + self.header.describe(other.column), choices)

    def lapsed(self, row: Row, *keys: str) -> bool:
        """Whether this row, which is being read, has just been doubted in one of these keys."""
        return any(key in keys and lapse.rows[-1] == row.number for (key, _), lapse in self._lapses.items())

    def doubt(self, column: int, sentence: str, *choices: ColumnKeys, first: str = "") -> None:
        """About a column. Each choice is a mapping that settles it, and `first` leads up to them."""
        self.doubted.add(column)
        advice = first + (self.mapping.advice(choices) if choices else "")
        self.faults.doubt(f"{self.place}: {self.header.describe(column)} {sentence}; {advice}")

    def doubt_unread(self, column: int, consequence: str, *choices: ColumnKeys) -> None:
        """For a column that is passed over although it seems to matter."""
        sentence = f"is not read, so {consequence}"
        if heading := self.header.heading(column):
            self.doubt(column, sentence, *choices, {"ignore": [*self.mapping.ignore, heading]})
        else:
            self.doubt(column, sentence, first="give it a heading, or remove it")

    def doubt_rival(self, key: str, rival: int, *, usable: bool = True, remark: str = "") -> None:
        chosen = self.columns[key]
        self.doubted.add(rival)
        self.doubt(
            chosen,
            f"and {self.header.describe(rival)} could each be the {key.replace('_', ' ')}, and the first is "
            f"read{remark}",
            *({key: self.header.heading(column)} for column in (rival, chosen)[not usable :]),
        )

    def rivals(self, key: str) -> list[int]:
        """Unread columns whose headings surely fit a key, and that do not say the same as its column."""
        if key not in self.columns or self.mapping.settles(key):
            return []
        chosen, tiers, used = self.columns[key], self.layout.headings[key], self.used()
        others = [
            c for c, rank in self.header.matches.get(key, {}).items() if tiers[rank].sure and c not in used
        ]
        if key == self.layout.core[0]:
            return [column for column in others if contradict(chosen, column, self.rows, self.layout)]
        return [c for c in others if self.filled(c) and cells_of(self.rows, c) != cells_of(self.rows, chosen)]

    def used(self) -> dict[int, list[str]]:
        """The keys that each column is read for."""
        keys_of = defaultdict(list)
        for key in (*self.columns, *self.guesses):
            for column in self.columns_for(key):
                keys_of[column].append(key)
        return dict(keys_of)

    def unread(self) -> list[int]:
        """All other columns that have a heading or a value, unless the plant file ignores them."""
        width = max(self.header.width, *(len(row.cells) for row in self.rows[:1000]), 0)
        others = sorted(set(range(width)) - self.used().keys() - self.header.ignored)
        return [column for column in others if self.header.heading(column) or self.filled(column)]

    def suspects(self, harmless: str) -> Iterator[int]:
        """The unread columns that may matter: not empty, nor harmless by their heading, nor settled."""
        matches = self.header.matches
        settled = {column for key, found in matches.items() if self.mapping.settles(key) for column in found}
        for column in self.unread():
            quiet = column in settled or column in self.doubted
            if not quiet and not self.header.says(column, f"{HARMLESS}|{harmless}") and self.filled(column):
                yield column

    def refuse_note(self, key: str, condition: str) -> NoReturn:
        """What a heading says in brackets may change the meaning of every value below it."""
        header, column = self.header, self.columns[key]
        place = f"{self.place}: row {header.row.number}, {header.describe(column)}"
        cause = f"{place}: {shown(header.note(column))} cannot be applied"
        raise InputError(*self.mapping.offer(cause, {key: header.heading(column)}, condition=condition))

    def report_lapses(self) -> None:
        for lapse in self._lapses.values():
            self.faults.doubt(
                f"{self.place}: {lapse.cause}. That column is not read in {rows_text(lapse.rows)}; mend it, "
                f"or {self.mapping.advice(lapse.choices)}"
            )

    def _fault(self, row: Row, cause: str) -> None:
        self.bad_rows[row.number] = row
        self._row_faults.append(f"{self.place}: {cause}")
        self.faults.add(self._row_faults[-1])

    def _likeliest(self, key: str) -> list[int]:
        return likeliest(key, self.header, self.rows, self.layout)

    def _only(self, key: str, columns: Sequence[int]) -> int:
        if len(columns) == 1:
            return columns[0]
        cause = (
            f"{self.place}: row {self.header.row.number}: {' and '.join(map(self.header.describe, columns))} "
            f"could each be the {key.replace('_', ' ')}"
        )
        first, *others = headings = list(map(self.header.heading, columns))
        if len({heading.casefold() for heading in headings}) < len(headings):
            raise InputError(f"{cause}; rename or remove all but the right one")
        raise InputError(*self.mapping.offer(cause, {key: first}, [f'or {key} = "{h}"' for h in others]))

    def _furniture(self, row: Row) -> str | None:
        """Reports repeat their header on each page, and exports give an order's details rows of their own."""
        if self._repeats_header(row):
            return "a repeated header"
        first, alone = row.cells[0], not any(row.cells[1:])
        stating = [column for column in self._core if not _is_rule(row.cell(column))]
        commented = isinstance(first, str) and first.startswith("#") and not self.layout.names.knows(first)
        if commented and (alone or (stating in ([], [0]) and not row.flaw)):
            return "a comment"
        if _is_ruled(row) or not (stating or row.flaw):
            return f"no {self.layout.core[0]}, nor anything else that is needed"
        return None

    def _repeats_header(self, row: Row) -> bool:
        return all(row.cell(c) == self.header.row.cell(c) for c, *_ in self.header.columns.values())


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and (not cell or cell.lower() in NO_VALUE)


def rows_text(numbers: Collection[int]) -> str:
    listed = sorted(set(numbers))
    more = f" and {len(listed) - _LISTED_ROWS:,} more" if len(listed) > _LISTED_ROWS else ""
    return f"{'rows' if len(listed) > 1 else 'row'} {', '.join(map(str, listed[:_LISTED_ROWS]))}{more}"


def _is_rule(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell.strip("-=_+")


def _is_ruled(row: Row) -> bool:
    """Database tools draw a line under the header."""
    return all(map(_is_rule, row.cells))
