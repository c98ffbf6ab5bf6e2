"""Runs deploy/plc/FmsHandshake.st, translated line by line, beside the simulated PLC."""

import random
import re
from pathlib import Path
from types import SimpleNamespace

from supervisor.model.tags import Tags, next_count
from supervisor.model.ticks import SECOND
from supervisor.simulation.plc import Plc

FOLDER = Path(__file__).parents[2] / "deploy" / "plc"
SCAN = 70_000
WORDS = {"<>": "!=", " = ": " == ", ":=": "=", "T#3s": "3 * SECOND", "TRUE": "True", "FALSE": "False"}
WORDS |= {"ELSIF": "elif", "IF": "if", " THEN": ":", "ELSE": "else:", "AND": "and", "NOT": "not", ";": ""}


def source(name):
    return re.sub(r"\(\*.*?\*\)", "", (FOLDER / name).read_text(), flags=re.DOTALL)


DECLARATIONS, _, STATEMENTS = source("FmsHandshake.st").rpartition("END_VAR")
PROGRAM = compile(
    re.sub("|".join(WORDS), lambda word: WORDS[word[0]], re.sub(r"END_\w+;?", "", STATEMENTS)),
    "block",
    "exec",
)


class OnDelay:
    now, since, Q = 0, None, False

    def __call__(self, IN, PT):
        self.since = None if not IN else self.now if self.since is None else self.since
        self.Q = IN and self.now - self.since >= PT


def instance(tags):
    variables = dict.fromkeys(re.findall(r"(\w+) : ", DECLARATIONS), 0)
    return variables | {"silence": OnDelay(), "tags": tags, "SECOND": SECOND}


def test_the_structure_has_the_eleven_tags():
    assert tuple(re.findall(r"(\w+) : D?INT", source("FmsTags.st"))) == Tags._fields


def test_the_block_and_the_simulated_plc_agree_in_every_scan():
    starts = wraps = 0
    for seed in range(30):
        rng = random.Random(seed)
        stops = []
        plc = Plc(
            SimpleNamespace(
                start=lambda *_, rng=rng: rng.randint(2, 9) * SCAN,
                stop=lambda now, aborted, stops=stops: stops.append(aborted),
                forget=stops.clear,
            )
        )
        tags = SimpleNamespace(**Tags(*[1] * 11)._asdict())
        block, fault = instance(tags), 0
        for now in range(0, 1000 * SCAN, SCAN):
            if now == SCAN:
                plc.accepted = plc.done = plc.alive = tags.accepted = tags.done = tags.alive = 32766
            values = {"job": rng.randint(0, 3), "recipe": rng.randint(0, 3), "heartbeat": rng.randint(0, 9)}
            values["command"] = rng.choice([0, 5, next_count(plc.accepted)])
            share = {"heartbeat": 0.03}
            written = {tag: v for tag, v in values.items() if now and rng.random() < share.get(tag, 0.3)}
            plc.write(written)
            vars(tags).update(written)
            event = rng.random()
            if event < 0.003:
                plc.cold_restart(now)
                block, fault = instance(tags), 0
            elif event < 0.02:
                plc.fault(fault := 17)
            elif event < 0.15 and fault:
                fault = 0
                plc.resume() if rng.random() < 0.5 else plc.abort(now)
            plc.ready = rng.random() < 0.95
            plc.scan(now)
            block.update(ready=plc.ready, fault=fault, finished=False in stops, aborted=True in stops)
            block["silence"].now = now
            stops.clear()
            exec(PROGRAM, block)
            assert Tags(**vars(tags)) == plc.tags(), (seed, now)
            starts += block["start"]
            wraps += block["start"] and tags.done == 32767
    assert starts > 300
    assert wraps > 10
