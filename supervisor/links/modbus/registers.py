"""Tags as registers: which requests read a map, and how a value falls into words."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from supervisor.model.wiring.links import WIDE_TAGS, ModbusLink, Register
from supervisor.model.wiring.signals import COUNTS
from supervisor.model.wiring.tags import WRITTEN_TAGS


class RegisterRun(NamedTuple):
    """Adjacent registers, which one request covers."""

    first: Register
    length: int

    def registers(self) -> list[Register]:
        return [self.first.plus(offset) for offset in range(self.length)]


def runs_of(registers: Iterable[Register]) -> list[RegisterRun]:
    runs: list[RegisterRun] = []
    for register in sorted(registers):
        if runs and runs[-1].first.plus(runs[-1].length) == register:
            runs[-1] = RegisterRun(runs[-1].first, runs[-1].length + 1)
        else:
            runs.append(RegisterRun(register, 1))
    return runs


def reads_for(link: ModbusLink) -> list[RegisterRun]:
    """The fewest requests that touch only mapped registers, in an order that makes a torn reading safe.

    `alive` comes first, so the PLC's other tags are no older than it. The supervisor's come last, so a cold
    restart in the middle of a reading shows in them.
    """
    cells = [(register.whole, tag) for register, tag in link.cells()]
    mapped = {register for register, _ in cells}
    runs = runs_of(mapped)

    def holds(run: RegisterRun, *tags: str) -> bool:
        return any(tag in tags and register in run.registers() for register, tag in cells)

    if len(runs) > 1 and any(holds(run, "alive") and holds(run, *WRITTEN_TAGS) for run in runs):
        alive = link.place("alive")
        runs = [RegisterRun(alive, 1), *runs_of(mapped - {alive})]
    return sorted(runs, key=lambda run: (not holds(run, "alive"), holds(run, *WRITTEN_TAGS)))


def fits(link: ModbusLink, tag: str, value: int) -> bool:
    """Whether it would read back as it was written."""
    if tag in link.bcd:
        return 0 <= value <= 9999
    return 0 <= value < (2**31 if tag in WIDE_TAGS else 2**15)


def words_of(link: ModbusLink, values: Mapping[str, int]) -> dict[Register, int]:
    """By place, so a register's bit comes by itself."""
    words = {}
    for tag, value in values.items():
        first = link.place(tag)
        if tag in WIDE_TAGS:
            high, low = _halves(link, first)
            words[high], words[low] = divmod(value % 2**32, 2**16)
        else:
            words[first] = int(value != 0) if first.is_bit else value % 2**16
    return words


def values_of(link: ModbusLink, words: Mapping[Register, int]) -> dict[str, int]:
    """As the PLC has them: not inverted."""
    values = {}
    for tag, first in zip(link.tags, link.registers, strict=True):
        if tag in WIDE_TAGS:
            high, low = _halves(link, first)
            values[tag] = _signed(words[high]) << 16 | words[low]
        elif first.bit is not None:
            values[tag] = words[first.whole] >> first.bit & 1
        else:
            values[tag] = words[first] if tag in COUNTS else _signed(words[first])
    return values


def _signed(word: int) -> int:
    """The tags are INT and DINT."""
    return word - 2**16 if word >= 2**15 else word


def _halves(link: ModbusLink, first: Register) -> tuple[Register, Register]:
    return (first, first.plus(1)) if link.word_order == "high_first" else (first.plus(1), first)
