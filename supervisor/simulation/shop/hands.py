"""What a person does with a part on the simulated floor: put JOB at POSITION, lift JOB, scrap JOB."""

import re

from supervisor.model.errors import InputError
from supervisor.simulation.shop.floor import Floor

_VERB = re.compile(r"\s*(put|lift|scrap)\b[^:]*")
_DEED = re.compile(r"(?:lift|scrap) (\d{1,10})|put (\d{1,10}) at (\d{1,5})", re.ASCII)


def is_by_hand(text: str) -> bool:
    """A fault has a colon."""
    return _VERB.fullmatch(text) is not None


def do_by_hand(floor: Floor, text: str) -> None:
    words = text.split()
    if _DEED.fullmatch(" ".join(words)) is None:
        raise InputError(
            f"{text.strip()!r}: write it as `put 7 at 12`, `lift 7` or `scrap 7`, with a job's number"
        )
    job = int(words[1])
    if words[0] == "scrap":
        floor.take_off(job)
    elif words[0] == "lift":
        floor.put(job, None)
    elif spot := floor.spot_at(int(words[3])):
        floor.put(job, *spot)
    else:
        raise InputError(f"{text.strip()!r}: no carrier serves position {words[3]}; `fms check` lists them")
