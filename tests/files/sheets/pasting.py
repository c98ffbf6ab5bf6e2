"""Does with a message what its reader would: copies the mapping into the plant file."""

import json
import re
import tomllib

_SETTING = r'\w+ = (?:"(?:\\.|[^"\\])*"|\[(?:"(?:\\.|[^"\\])*"|, )*\]|\{[^}]*\})'


def offered(faults):
    """The table below a refusal's sentence."""
    start = next(k for k, line in enumerate(faults) if re.fullmatch(r"\[\w+_columns\]", line))
    return "\n" + "\n".join(faults[start:]) + "\n"


def choices(doubt):
    """Each way to settle a doubt, as the name of its table and its keys."""
    found = re.search(rf"write ((?:{_SETTING}| and |, or )+) under \[(\w+)\] in the plant file$", doubt)
    ways = re.findall(rf"{_SETTING}(?: and {_SETTING})*", found[1]) if found else []
    return [(found[2], tomllib.loads("\n".join(re.findall(_SETTING, way)))) for way in ways]


def table(name, keys):
    lines = (
        f"{key} = {json.dumps(value, ensure_ascii=False, separators=(', ', ' = '))}\n"
        for key, value in keys.items()
    )
    return f"\n[{name}]\n{''.join(lines)}"
