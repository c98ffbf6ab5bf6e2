"""A plant file as TOML: its tables, and the line on which each key stands."""

import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Any

from supervisor.files.faults import Faults, shown
from supervisor.files.toml.validation import Keys, Model, validate
from supervisor.files.values.scope import Scope
from supervisor.files.values.text import Text, decode, read_bytes
from supervisor.model.limits import (
    MAX_CARRIERS,
    MAX_MACHINES,
    MAX_PARTS,
    MAX_PRODUCTS,
    MAX_RESOURCES,
    MAX_WINDOWS,
)

# For each list: its limit, what the limit counts, and a key that each of its tables has.
_LIMITS = {
    "machines": (MAX_MACHINES, "machines", None),
    "carriers": (MAX_CARRIERS, "carriers", None),
    "products": (MAX_PRODUCTS, "products", None),
    "resources": (MAX_RESOURCES, "resources", None),
    "orders": (MAX_PARTS, "parts a plan", "quantity"),
    "maintenance": (MAX_WINDOWS, "windows", "start"),
}
_HEADER = re.compile(r"\s*(\[\[?)\s*([\w.]+)\s*\]")
_KEY = re.compile(r"\s*([\w-]+)\s*=")
# Text copied from a web page or a PDF has no-break spaces, which TOML allows only inside quotes.
_QUOTED_OR_ODD_SPACE = re.compile(r"""("(?:\\.|[^"\\\n])*+"?|'[^'\n]*+'?)|[\u00a0\u202f\u200b]""")
_SLIPS = (
    (r"[“”\u2018’„]", "use straight quotes, not curly ones"),
    (r'"[^"]*\\', "put a path with backslashes in single quotes"),
    (
        r"^\s*\[(?:machines|products|orders|maintenance|changeovers|shifts|resources|carriers|reasons)\]",
        "use double brackets",
    ),
    (r"=\s*[0-9]+,[0-9]", "write decimals with a point"),
    (r"=\s*[^\s\"'\[{]", 'put text, times of day and numbers with a unit in quotes: "blue", "14:30", "2s"'),
)


class Document:
    def __init__(self, path: Path, faults: Faults, text: str | None = None) -> None:
        self.path, self.faults = path, faults
        self.text, self.code_page = decode(read_bytes(path), path) if text is None else Text(text)
        self._refuse_long_lists()
        if any(space in self.text for space in "\u00a0\u202f\u200b"):
            self.text = _QUOTED_OR_ODD_SPACE.sub(lambda found: found[1] or " ", self.text)
        self.top = self._parse()
        for key, (limit, _, _) in _LIMITS.items():
            if isinstance(tables := self.top.get(key), list) and len(tables) > limit:
                self._refuse_list(key)

    def tables(self, key: str) -> Iterator[tuple[Keys, dict[str, Any]]]:
        """Each table of a list such as [[machines]]."""
        tables = self.top.get(key, [])
        if not isinstance(tables, list):
            self.fault(
                (key,), f"is not a list of tables; begin each entry with [[{key}]], in double brackets"
            )
            return
        for index, table in enumerate(tables):
            if isinstance(table, dict):
                yield (key, index), table
            else:
                self.fault((key, index), f"{shown(table)} is not a table; begin each entry with [[{key}]]")

    def read(self, model: type[Model], keys: Keys, table: Mapping[str, Any], scope: Scope) -> Model | None:
        scope.entry = place(keys)
        entry, findings = validate(model, table, scope)
        for finding in findings:
            self.fault((*keys, *finding.keys), finding.sentence)
        return entry

    def entries(self, model: type[Model], key: str, scope: Scope) -> dict[Keys, Model]:
        """The sound tables of a list such as [[orders]]."""
        read = {keys: self.read(model, keys, table, scope) for keys, table in self.tables(key)}
        return {keys: entry for keys, entry in read.items() if entry}

    def count(self, key: str) -> int:
        """The entries of a list such as [[machines]], sound or not."""
        tables = self.top.get(key)
        return len(tables) if isinstance(tables, list) else 0

    @cached_property
    def has_routes(self) -> bool:
        return "routes_file" in self.top or self.any_product_has("route") or bool(self.count("carriers"))

    def any_product_has(self, key: str) -> bool:
        tables = self.top.get("products")
        return isinstance(tables, list) and any(isinstance(table, dict) and key in table for table in tables)

    def fault(self, keys: Keys, sentence: str) -> None:
        self.faults.add(self._about(keys, sentence))

    def doubt(self, keys: Keys, sentence: str) -> None:
        self.faults.doubt(self._about(keys, sentence))

    def _about(self, keys: Keys, sentence: str) -> str:
        line = next(filter(None, (self._lines.get(keys[:n]) for n in range(len(keys), 0, -1))), None)
        joint = " " if sentence.startswith(("is ", "has ")) else ": "
        return f"{self.path}: {place(keys)}{joint}{sentence}" + (f" (line {line})" if line else "")

    @cached_property
    def _lines(self) -> dict[Keys, int]:
        lines: dict[Keys, int] = {}
        seen: Counter[str] = Counter()
        table: Keys = ()
        for number, line in enumerate(self.text.split("\n"), 1):
            if header := _HEADER.match(line):
                first, *rest = header[2].split(".")
                if header[1] == "[[" and not rest:
                    seen[first] += 1
                table = (first, seen[first] - 1, *rest) if seen[first] else (first, *rest)
                lines.setdefault(table, number)
                lines.setdefault((first,), number)
            elif key := _KEY.match(line):
                lines.setdefault((*table, key[1]), number)
        return lines

    def _parse(self) -> dict[str, Any]:
        try:
            # The parser's time grows with the square of a dotted key's length.
            if re.search(r"""(?:\.[ \t]*+[\w"'-]++[ \t]*+){100}""", self.text):
                raise RecursionError
            return tomllib.loads(self.text, parse_float=Decimal)
        except tomllib.TOMLDecodeError as error:
            found = re.fullmatch(r"(.*) \(at line (\d+), column (\d+)\)", str(error), re.DOTALL)
            if found is None:
                self.faults.stop(f"{self.path}: is not valid TOML: {error}; close the last quote or bracket")
            line = self.text.split("\n")[int(found[2]) - 1].strip(" \t")
            remedy = next((remedy for slip, remedy in _SLIPS if re.search(slip, line[:200])), None)
            if found[1].startswith(("Cannot overwrite", "Cannot declare")) and "brackets" not in (
                remedy or ""
            ):
                remedy = "it is stated twice: remove one, or add the [[...]] header that is missing above it"
            quoted = "" if "password" in line.lower() else f" in {shown(line)}"
            self.faults.stop(
                f"{self.path}: line {found[2]}, column {found[3]} is not valid TOML: "
                f"{found[1][:200]}{quoted}; {remedy or 'check the quotes, commas and brackets up to there'}"
            )
        except (ValueError, ArithmeticError, RecursionError):
            self.faults.stop(
                f"{self.path}: holds an endless number or endlessly nested lists or keys; remove them"
            )

    def _refuse_long_lists(self) -> None:
        """Parsing megabytes of TOML takes seconds, so a list that is surely too long is refused unparsed."""
        if len(self.text) < 100_000:
            return
        text = re.sub(r"\n[ \t]*#.*", "", "\n" + self.text)
        for key, (limit, _, inner) in _LIMITS.items():
            # Inline tables have no header. Their key may stand in other tables too, hence the margin.
            if text.count(f"\n[[{key}]]") > limit or (
                inner and len(re.findall(f"{inner} *=", text)) > 1.5 * limit
            ):
                self._refuse_list(key)

    def _refuse_list(self, key: str) -> None:
        limit, counted, _ = _LIMITS[key]
        self.faults.stop(
            f"{self.path}: has more [[{key}]] than the limit of {limit:,} {counted}; remove some"
        )


def place(keys: Keys) -> str:
    """Positions count from 1, as people do: products[2].times."""
    return "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key[:60]}" for key in keys).removeprefix(
        "."
    )
