"""The exported nets are the net that runs."""

import random
from collections import Counter
from dataclasses import replace

import pytest

from supervisor.control.records import MoveRecord, OperationRecord, PartRouted
from supervisor.model.checks.checker import faults
from supervisor.model.shop.carriers import Carrier
from supervisor.model.shop.line import Machine, Product
from supervisor.model.shop.resources import Resource
from supervisor.net.exports.controlled import ControlledNet
from supervisor.net.exports.decomposition import decompose, initial_net, resource_places
from supervisor.net.exports.dot import dot_lines
from supervisor.net.exports.petri import play
from supervisor.net.exports.pnml import pnml_lines
from supervisor.net.marking import Marking
from supervisor.net.table import Table
from supervisor.net.timed.timing import schedule
from tests.cells import cell_choices, cell_of, random_cell, with_carriers, with_lots, with_resources
from tests.harness.shift import run_shift
from tests.harness.world import World
from tests.lines import wide_problem

SHIFTS = 20


class Player:
    """Fires starts and ends in an initial net, each with the unseen transitions that it needs."""

    def __init__(self, line, parts):
        self.net = initial_net(line, parts)
        self.tokens = {place.id: place.tokens for place in self.net.places}
        self.by_kind = {}
        for transition in self.net.transitions:
            self.by_kind.setdefault(transition.id.split("_")[0].rstrip("0123456789"), []).append(transition)

    def start(self, k, machine):
        """False if it is not enabled, and then nothing has changed."""
        before, starts = dict(self.tokens), ("stay", "again", "start", "proceed", "fetch")
        for unseen, where in (((), {}), (("leave", "arrive"), {"k": k}), (("stow",), {"machine": machine})):
            for kind in unseen:
                self._fire([kind], **where)
            if self._fire(starts, k, machine):
                self._fire(["clear", "unstow"], k)
                return True
        self.tokens = before
        return False

    def end(self, k, machine):
        return self._fire(["end"], k, machine)

    def move(self, edge, k, step, carrier, source, target):
        """`edge` is "pick" or "put"."""
        name = "_".join(map(str, (edge, k, target + 1, step, source + 1, carrier + 1)))
        self._fire(["leave"], k)
        return self._fire([edge], k, target, name)

    @property
    def is_over(self):
        left = {name: count for name, count in self.tokens.items() if count and not name.startswith("made")}
        return left == {
            p.id: p.tokens
            for p in self.net.places
            if p.id.startswith(("machine", "buffer", "places", "resource"))
        }

    def _fire(self, kinds, k=None, machine=None, name=None):
        for transition in (one for kind in kinds for one in self.by_kind.get(kind, ())):
            part, j = map(int, transition.id.split("_")[1:3])
            if (
                k in (None, part)
                and name in (None, transition.id)
                and machine in (None, j - 1)
                and all(self.tokens[place] >= count for place, count in Counter(transition.inputs).items())
            ):
                for place in transition.inputs:
                    self.tokens[place] -= 1
                for place in transition.outputs:
                    self.tokens[place] += 1
                return True
        return False


def cells(count, *, carriers=False):
    for seed in range(count):
        problem = random_cell(seed, max_parts=7)
        problem = with_lots(problem, seed) if seed % 3 == 2 else problem
        problem = with_resources(problem, seed) if seed % 2 else problem
        problem = with_carriers(problem, seed) if carriers else problem
        yield seed, problem, schedule(problem, problem.parts, cell_choices(problem, random.Random(seed)))


@pytest.mark.parametrize("make", [random_cell, wide_problem])
def test_the_initial_net_allows_just_the_starts_that_the_marking_allows(make):
    refused = 0
    for seed in range(150):
        problem, rng = make(seed), random.Random(seed)
        player, marking = Player(problem.line, problem.parts), Marking(Table(problem.line))
        left = {k: list(problem.steps_of(part)) for k, part in enumerate(problem.parts, 1)}
        for _ in range(60):
            k = rng.choice(list(left))
            machine = rng.choice(left[k][0].machines)
            allowed = marking.why_not(k, machine) is None
            assert player.start(k, machine) == allowed, seed
            refused += not allowed
            if allowed:
                assert player.end(k, machine)
                marking.start(k, machine)
                left[k].pop(0)
            if not left[k]:
                marking.finish(k)
                del left[k]
            if not left:
                assert player.is_over, seed
                break
    assert refused > 100


def test_two_parts_cannot_change_places_in_the_initial_net():
    routes = {"a": [("saw", 5), ("mill", 5)], "b": [("mill", 5), ("saw", 5)]}
    problem = cell_of({"saw": 0, "mill": 0}, routes)
    fired = [transition.id for _, transition in play(initial_net(problem.line, problem.parts))]
    assert [name for name in fired if name.startswith("start")] == ["start_1_1", "start_2_2"]


def test_a_return_to_a_stage_has_its_steps_number_and_a_stay_takes_no_transfer():
    problem = cell_of({"mill": 0, "wash": 0}, {"a": [("mill", 3), ("mill", 4), ("wash", 1), ("mill", 2)]})
    line = replace(problem.line, machines=tuple(replace(m, transfer=10) for m in problem.line.machines))
    plan = schedule(replace(problem, line=line), problem.parts)
    alone = decompose(initial_net(line, problem.parts), resource_places(line))[0]
    for net in (initial_net(line, problem.parts), alone, ControlledNet(line, plan).unfold()):
        ends = {t.id: at for at, t in play(net) if t.id.startswith("end")}
        assert ends == {"end_1_1": 3, "end_1_1_2": 7, "end_1_2": 18, "end_1_1_4": 30}


@pytest.mark.parametrize(("count", "carriers"), [(300, False), (80, True)])
def test_playing_a_cells_controlled_net_gives_the_plans_times(count, carriers):
    for seed, problem, plan in cells(count, carriers=carriers):
        net = ControlledNet(problem.line, plan).unfold()
        fired = {transition.label: at for at, transition in play(net)}
        assert len(fired) == len(net.transitions) == len({t.id for t in net.transitions}), seed
        assert all(place.delay >= 0 for place in net.places), seed
        for operation in plan.operations():
            part, machine, start, end = operation
            where = f"on {problem.line.machines[machine].name} (step {operation.step})"
            assert (fired[f"{part.id} starts {where}"], fired[f"{part.id} ends {where}"]) == (start, end), (
                seed
            )
        for task in plan.task_of.values():
            part, machine = plan.parts[plan.position_of[task.operation]], problem.line.machines[task.machine]
            where = f"on {machine.name} (step {plan.step_of(task.operation) + 1})"
            edges = [fired[f"the set-up for {part.id} {verb} {where}"] for verb in ("starts", "ends")]
            assert edges == [task.start, task.end], seed
        times = {transition.id: fired[transition.label] for transition in net.transitions}
        for number, run in enumerate(plan.moves, 1):
            kind, k = "empty" if run.is_empty else "move", plan.position_of[run.operation] + 1
            name = f"{k}_{run.target + 1}_{plan.step_of(run.operation) + 1}_{number}"
            assert (times[f"{kind}start_{name}"], times[f"{kind}end_{name}"]) == (run.start, run.end), seed


def test_a_step_that_takes_two_of_a_resource_has_arcs_of_weight_two():
    problem = cell_of({"saw": None, "mill": None}, {"a": [("saw", 5)], "b": [("mill", 3)]})
    machines = tuple(replace(machine, needs=("hand", "hand")) for machine in problem.line.machines)
    net = initial_net(
        replace(problem.line, machines=machines, resources=(Resource("hand", 3),)), problem.parts
    )
    assert {t.id: at for at, t in play(net)} == {"start_1_1": 0, "end_1_1": 5, "start_2_2": 5, "end_2_2": 8}
    assert "  resource_1 -> start_1_1 [label=2];" in dot_lines(net, "", 1)
    arc = 'source="end_1_1" target="resource_1"><inscription><text>2</text></inscription></arc>'
    assert arc in "".join(pnml_lines(net, "", 1))


def test_with_a_carrier_two_parts_change_places_only_by_way_of_a_store():
    problem = cell_of({"saw": 0, "mill": 0}, {"a": [("saw", 5), ("mill", 5)], "b": [("mill", 5), ("saw", 5)]})
    saw, mill, rack, robot = range(4)
    added = Machine("rack", store=1), Machine("robot", carrier=Carrier((saw, mill, rack), 1))
    player = Player(replace(problem.line, machines=(*problem.line.machines, *added)), problem.parts)
    assert all(edge(k, at) for edge in (player.start, player.end) for k, at in ((1, saw), (2, mill)))
    assert not player.start(1, mill)
    assert not player.move("pick", 1, 2, robot, saw, mill)
    assert player.move("pick", 1, 2, robot, saw, rack)
    assert not player.move("pick", 2, 2, robot, mill, saw)
    assert player.move("put", 1, 2, robot, saw, rack)
    for k, source, target in ((2, mill, saw), (1, rack, mill)):
        assert all(player.move(edge, k, 2, robot, source, target) for edge in ("pick", "put"))
        assert all(edge(k, target) for edge in (player.start, player.end))
    assert player.is_over


@pytest.mark.parametrize(("count", "carriers"), [(200, False), (60, True)])
def test_whatever_its_delays_become_a_cells_controlled_net_is_a_way_to_fire_the_initial_one(count, carriers):
    for seed, problem, plan in cells(count, carriers=carriers):
        assert not list(faults(problem, plan))
        rng, net = random.Random(seed), ControlledNet(problem.line, plan).unfold()
        net = replace(net, places=tuple(replace(p, delay=rng.choice([0, 1, 30])) for p in net.places))
        player = Player(problem.line, plan.parts)
        for _, transition in play(net):
            kind, k, j = transition.id.split("_")[:3]
            assert kind not in ("start", "end") or getattr(player, kind)(int(k), int(j) - 1), seed
            if edge := {"movestart": "pick", "moveend": "put"}.get(kind):
                step, number = map(int, transition.id.split("_")[3:])
                assert player.move(edge, int(k), step, *plan.moves[number - 1][1:4]), seed
        assert player.is_over, seed


def as_they_were_made(world, stored):
    """The line and the parts, with a product for each part: a route may be edited under way."""
    line = world.plant.line
    if not line.has_routes:
        return line, world.made
    routes = {record.number: record.route for record in stored if isinstance(record, PartRouted)}
    products = tuple(Product(part.id, 1, route=routes[part.number]) for part in world.made)
    parts = [part._replace(product=part.id, skipped=0) for part in world.made]
    return replace(line, products=products, changeovers=()), parts


def firings(records, numbers):
    """Those of these parts. A move is stored once it has ended, so its start goes back to its own moment."""
    found = []
    for record in records:
        if isinstance(record, OperationRecord) and record.part in numbers:
            found.append((record.end or record.start, "operation", record))
        elif isinstance(record, MoveRecord) and record.part in numbers:
            index = next((index for index, (at, *_) in enumerate(found) if at > record.start), len(found))
            found.insert(index, (record.start, "pick", record))
            found.append((record.end, "put", record))
    return [(kind, record) for _, kind, record in found]


@pytest.mark.parametrize("cell", [False, True])
def test_every_shift_of_the_harness_is_a_firing_sequence_of_the_initial_net(monkeypatch, cell):
    commit, stored, moves = World.commit, {}, 0

    def listening(world, records):
        commit(world, records)
        stored.setdefault(world, []).extend(records)

    monkeypatch.setattr(World, "commit", listening)
    for seed in range(SHIFTS):
        assert run_shift(seed, cell=cell).broken == ()
        world, records = stored.popitem()
        line, parts = as_they_were_made(world, records)
        # A part that a person has moved has left the net, as a scrapped one has.
        by_hand = {one.part for one in records if isinstance(one, MoveRecord) and one.carrier is None}
        parts = [part for part in parts if part.number not in by_hand]
        player, begun, made = Player(line, parts), set(), {part.number: k for k, part in enumerate(parts, 1)}
        skipped = {part.number: part.skipped for part in world.made}
        for kind, record in firings(records, made):
            k = made[record.part]
            if kind != "operation":
                leg = (line.position_of[name] for name in (record.carrier, record.source, record.target))
                assert player.move(kind, k, record.step - skipped[record.part], *leg), (seed, record)
                moves += 1
                continue
            machine = line.position_of[record.machine]
            # An operation that is made again after a doubt has kept its machine.
            if (k, record.step) not in begun:
                begun.add((k, record.step))
                assert player.start(k, machine), (seed, record)
            if record.end is not None:
                assert player.end(k, machine), (seed, record)
        assert player.is_over, seed
    assert bool(moves) == cell
