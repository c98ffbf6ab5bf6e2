"""The PLC program that we ship, beside the simulated PLC. The tests have no compiler for it."""

import random
import re
from types import SimpleNamespace

import pytest

from supervisor.model.wiring.tags import SUPERVISOR_TAGS, Tags, next_count
from supervisor.simulation.plcs.plc import Plc
from tests.links.structured_text import FOLDER, Station, declared, source, tags_of, translated

SCAN = 70_000


def test_the_block_keeps_the_parameters_of_release_1_1_0():
    """A call may give them by position, and some compilers want every input. So only outputs may be added."""
    inputs = "ready BOOL, fault INT, finished BOOL, aborted BOOL, scrap BOOL, asked_command INT, "
    inputs += "asked_job DINT, asked_recipe INT, heartbeat INT"
    outputs = "start BOOL, busy BOOL, job DINT, recipe INT, supervised BOOL, initialised BOOL, accepted INT, "
    outputs += "done INT, state INT, fault_code INT, alive INT, reject INT"

    def listed(section):
        return [f"{name} {kind}" for name, kind in declared("FmsHandshake.st", section).items()]

    assert "FUNCTION_BLOCK FmsHandshake\n" in source("FmsHandshake.st")
    assert (listed("VAR_INPUT"), listed("VAR_IN_OUT")) == (inputs.split(", "), [])
    assert listed("VAR_OUTPUT")[:12] == outputs.split(", ")


def test_the_structure_has_every_tag():
    assert tuple(declared("FmsTags.st", "STRUCT")) == Tags._fields


@pytest.mark.parametrize("name", [path.name for path in sorted(FOLDER.glob("*.st"))])
def test_each_declaration_and_statement_ends_with_a_semicolon(name):
    frames = r"(END_)?(VAR\w*|TYPE|PROGRAM|FUNCTION_BLOCK)( \w+( :)?)?|STRUCT|ELSE|(ELS)?IF .* THEN|.*[(,]"
    lines = [line.strip() for line in source(name).splitlines() if line.strip()]
    assert [line for line in lines if not line.endswith(";") and not re.fullmatch(frames, line)] == []


@pytest.mark.parametrize("tag", SUPERVISOR_TAGS)
def test_a_write_that_lands_in_mid_scan_is_not_undone(tag):
    station = Station(tags_of(Tags()))
    station.scan(0)
    station.in_mid_scan = lambda: setattr(station.tags, tag, 7)
    station.scan(SCAN)
    assert getattr(station.tags, tag) == 7


class Watched(SimpleNamespace):
    def __getattribute__(self, name):
        super().__getattribute__("touched").append(("read", name))
        return super().__getattribute__(name)

    def __setattr__(self, name, value):
        super().__getattribute__("touched").append(("write", name))
        super().__setattr__(name, value)


@pytest.mark.parametrize(
    ("file", "verdict", "lacking"), [("FirstPart.st", "reject", "good"), ("FirstLot.st", "good", "reject")]
)
def test_a_scan_reads_command_first_and_writes_only_the_plcs_tags_with_alive_last(file, verdict, lacking):
    station = Station(Watched(touched=(touched := []), **Tags()._asdict()), file=file)
    station.scan(0)
    touched.clear()
    station.scan(SCAN)
    assert (touched[0], touched[-1]) == (("read", "command"), ("write", "alive"))
    written = [name for kind, name in touched if kind == "write"]
    assert sorted(written) == sorted(set(Tags._fields) - {*SUPERVISOR_TAGS, lacking})
    vouched_for = {"accepted_job", "accepted_recipe", "good"} - {lacking}
    assert written.index("accepted") > max(map(written.index, vouched_for))
    assert written.index("done") > written.index(verdict)


def run_with_heartbeat(station, scans):
    for scan in range(scans):
        station.tags.heartbeat += 1
        station.scan(scan * SCAN)


def test_the_first_part_takes_two_seconds():
    station = Station(tags_of(Tags()))
    station.scan(0)
    vars(station.tags).update(job=1, recipe=3, command=1)
    run_with_heartbeat(station, 28)
    assert (station.tags.accepted_job, station.tags.state, station.tags.done) == (1, 1, 0)
    station.scan(31 * SCAN)
    assert (station.tags.state, station.tags.done) == (0, 1)


def test_the_first_lot_is_counted_piece_by_piece_and_the_next_begins_at_0():
    station = Station(tags_of(Tags()), file="FirstLot.st")
    station.scan(0)
    tags, seen = station.tags, []
    asked = {1: {"job": 1, "recipe": 3, "command": 1}, 5: {"quantity": 3}, 50: {"command": 2, "quantity": 1}}
    for scan in range(1, 70):
        vars(tags).update(asked.get(scan, {}), heartbeat=scan)
        station.scan(scan * SCAN)
        seen.append((tags.accepted, tags.good, tags.done))
    assert seen[3] == (0, 0, 0), "it started without a quantity"
    steps = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (1, 2, 0), (1, 3, 1), (2, 0, 1), (2, 1, 2)]
    assert list(dict.fromkeys(seen)) == steps


def test_a_carrier_keeps_the_source_and_target_that_it_started_with():
    station = Station(tags_of(Tags(source=4, target=4)), file="FirstMove.st")
    station.scan(0)
    tags, block, seen = station.tags, station.block, []
    asked = {1: {"job": 1, "recipe": 3, "command": 1}, 5: {"target": 7}, 9: {"source": 7, "target": 2}}
    for scan in range(1, 90):
        vars(tags).update((asked | {50: {"command": 2}}).get(scan, {}), heartbeat=scan)
        station.scan(scan * SCAN)
        seen.append((tags.accepted, block.source, block.target, tags.done))
    assert seen[3] == (0, 0, 0, 0), "it started without a target"
    assert list(dict.fromkeys(seen))[1:] == [(1, 0, 7, 0), (1, 0, 7, 1), (2, 7, 2, 1), (2, 7, 2, 2)]


def test_a_program_that_forgets_to_clear_an_old_command_starts_nothing_and_is_not_alive(monkeypatch):
    def forgetful(name):
        return re.sub(r"IF NOT handshake\.initialised.*?END_IF;", "", source(name), flags=re.DOTALL)

    monkeypatch.setattr("tests.links.structured_text.source", forgetful)
    station = Station(tags_of(Tags(job=1, recipe=3, command=1)), translated("FirstPart.st"))
    run_with_heartbeat(station, 5)
    assert (station.tags.command, station.tags.accepted, station.tags.alive) == (1, 0, 0)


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
                reject=lambda stops=stops: stops.append("scrap"),
            )
        )
        tags = tags_of(Tags(*[1] * 11))
        station, fault = Station(tags), 0
        for now in range(0, 1000 * SCAN, SCAN):
            if now == SCAN:
                plc.accepted = plc.done = plc.alive = 32766
                station.block._variables.update(accepted=32766, done=32766, alive=32766)
            values = {"job": rng.randint(0, 3), "recipe": rng.randint(0, 3), "heartbeat": rng.randint(0, 9)}
            values["command"] = rng.choice([0, 5, next_count(plc.accepted)])
            share = {"heartbeat": 0.03}
            written = {tag: v for tag, v in values.items() if now and rng.random() < share.get(tag, 0.3)}
            plc.write(written)
            vars(tags).update(written)
            event = rng.random()
            if event < 0.003:
                plc.cold_restart(now)
                station.restart()
                fault = 0
            elif event < 0.02:
                plc.fault(fault := 17)
            elif event < 0.15 and fault:
                fault = 0
                plc.resume() if rng.random() < 0.5 else plc.abort(now)
            plc.ready = rng.random() < 0.95
            plc.reject_every = 3
            plc.scan(now)
            station.machine.update(
                ready=plc.ready,
                fault=fault,
                finished=False in stops,
                aborted=True in stops,
                scrap="scrap" in stops,
            )
            stops.clear()
            station.scan(now)
            assert Tags(**vars(tags)) == plc.tags(), (seed, now)
            starts += station.block.start
            wraps += station.block.start and tags.done == 32767
    assert starts > 300
    assert wraps > 10
