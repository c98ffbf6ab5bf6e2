"""Runs the Structured Text of deploy/plc/, translated line by line, as the least forgiving compiler would."""

import re
from copy import copy
from pathlib import Path
from types import SimpleNamespace

from supervisor.model.ticks import SECOND

FOLDER = Path(__file__).parents[2] / "deploy" / "plc"
_WORDS = {
    "<>": "!=",
    " = ": " == ",
    ":=": "=",
    "T#500ms": "SECOND // 2",
    "T#": "SECOND * ",
    r"(?<=\d)s\b": "",
    ";": "",
}
_WORDS |= {"ELSIF": "elif", "IF": "if", " THEN": ":", "ELSE": "else:", "AND": "and", "NOT": "not"}
_WORDS |= {"TRUE": "True", "FALSE": "False", " OR ": " or "}


def source(name):
    return re.sub(r"\(\*.*?\*\)", "", (FOLDER / name).read_text(), flags=re.DOTALL)


def declared(name, section=r"VAR\w*"):
    """Each variable's type."""
    blocks = re.findall(rf"^{section}\n(.*?)^END_", source(name), re.DOTALL | re.MULTILINE)
    return dict(re.findall(r"(\w+) : (\w+);", "".join(blocks)))


def translated(name):
    text = re.sub(r"END_\w+;?", "", source(name).rpartition("END_VAR")[2])
    for word, python in _WORDS.items():
        text = re.sub(word, python, text)
    return compile(text, name, "exec")


class OnDelay:
    since, Q = None, False

    def __init__(self, station):
        self._station = station

    def __call__(self, IN, PT):
        now = self._station.now
        self.since = None if not IN else now if self.since is None else self.since
        self.Q = IN and now - self.since >= PT


class Handshake:
    """The caller may set only inputs and read only outputs. A VAR_IN_OUT is copied in, and out again."""

    def __init__(self, station, file="FmsHandshake.st"):
        self.CODE = translated(file)
        self.INPUTS, self.OUTPUTS, self.BOTH = (
            declared(file, section) for section in ("VAR_INPUT", "VAR_OUTPUT", "VAR_IN_OUT")
        )
        self._station, self._variables = station, station.variables(declared(file))

    def __getattr__(self, name):
        assert name in self.OUTPUTS, name
        return self._variables[name]

    def __call__(self, **arguments):
        assert arguments.keys() == self.INPUTS.keys() | self.BOTH.keys()
        self._variables |= {name: copy(value) for name, value in arguments.items()}
        self._variables |= {
            name: value for name, value in self._station.machine.items() if name in self.INPUTS
        }
        self._station.in_mid_scan()
        run(self.CODE, self._variables)
        for name in self.BOTH:
            vars(arguments[name]).update(vars(self._variables[name]))


def run(code, variables):
    known = len(variables)
    exec(code, {"SECOND": SECOND}, variables)
    assert len(variables) == known, "a variable is not declared"


class Station:
    """The program FirstPart, FirstLot or FirstMove. Its tags outlast a restart, as retentive memory does."""

    def __init__(self, tags, program=None, file="FirstPart.st"):
        self.tags, self.now = tags, 0
        self.machine = {}
        """Inputs of the block that stand in for the program's own."""
        self.in_mid_scan = lambda: None
        self._code = program or translated(file)
        self._file = file
        self.restart()

    def variables(self, types):
        makers = {"TON": OnDelay, "FmsHandshake": Handshake, "FmsTags": lambda _: self.tags}
        makers["FmsLotHandshake"] = lambda station: Handshake(station, "FmsLotHandshake.st")
        makers["FmsCarrierHandshake"] = lambda station: Handshake(station, "FmsCarrierHandshake.st")
        makers |= dict.fromkeys(("BOOL", "INT", "DINT"), lambda _: 0)
        return {name: makers[kind](self) for name, kind in types.items()}

    def restart(self):
        self._variables = self.variables(declared(self._file))
        self.block = self._variables["handshake"]

    def scan(self, now):
        self.now = now
        run(self._code, self._variables)


def tags_of(values):
    return SimpleNamespace(**values._asdict())
